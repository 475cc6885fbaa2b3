from django.db import migrations


class Migration(migrations.Migration):
    # By itself, as PostgreSQL alters no table in the transaction that changed its rows.
    dependencies = [("core", "0008_waters_from_sites")]

    operations = [migrations.RemoveField(model_name="site", name="waterbody")]
