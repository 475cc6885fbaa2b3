import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0007_waters"),
        ("telemetry", "0003_indexes_for_filters"),
    ]

    operations = [
        migrations.AddField(
            model_name="deployment",
            name="water",
            field=models.ForeignKey(
                help_text="Blank is the site's.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="core.waterbody",
                verbose_name="waterbody",
            ),
        ),
    ]
