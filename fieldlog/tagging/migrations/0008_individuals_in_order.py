import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0015_own_fields"),
        ("tagging", "0007_own_fields"),
    ]

    operations = [
        migrations.AlterField(
            model_name="individual",
            name="program",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="core.program",
            ),
        ),
        migrations.AddIndex(
            model_name="individual",
            index=models.Index(fields=["program", "id"], name="tagging_individual_in_order"),
        ),
    ]
