import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0007_waters"),
        ("tagging", "0004_flags_keep_other_programs_fish_private"),
    ]

    operations = [
        migrations.AddField(
            model_name="release",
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
