import django.db.models.deletion
import django.db.models.functions.comparison
import django.db.models.functions.text
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0007_waters"),
        ("hatchery", "0001_initial"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="stocking",
            name="hatchery_stocking_one_live",
        ),
        migrations.AddField(
            model_name="broodfish",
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
        migrations.AddField(
            model_name="stocking",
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
        migrations.AddConstraint(
            model_name="stocking",
            constraint=models.UniqueConstraint(
                models.F("program"),
                models.F("species"),
                models.F("date"),
                models.F("date_precision"),
                models.F("year_class"),
                django.db.models.functions.text.Lower("stage"),
                django.db.models.functions.text.Lower("hatchery"),
                django.db.models.functions.text.Lower("cross"),
                django.db.models.functions.comparison.Coalesce(
                    "site", 0, output_field=models.BigIntegerField()
                ),
                django.db.models.functions.comparison.Coalesce(
                    "water", 0, output_field=models.BigIntegerField()
                ),
                condition=models.Q(("voided_at", None)),
                name="hatchery_stocking_one_live",
            ),
        ),
    ]
