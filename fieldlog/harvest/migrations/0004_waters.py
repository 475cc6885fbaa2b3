import django.db.models.deletion
import django.db.models.functions.comparison
import django.db.models.functions.text
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0007_waters"),
        ("harvest", "0003_creel_design_and_landing_details"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="indexvalue",
            name="harvest_indexvalue_one_live",
        ),
        migrations.RemoveConstraint(
            model_name="landing",
            name="harvest_landing_one_live",
        ),
        migrations.AddField(
            model_name="creelsite",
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
            model_name="creelvisit",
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
            model_name="indexvalue",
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
            model_name="interview",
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
            model_name="landing",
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
            model_name="scan",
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
            model_name="indexvalue",
            constraint=models.UniqueConstraint(
                models.F("program"),
                models.F("species"),
                django.db.models.functions.text.Lower("name"),
                django.db.models.functions.text.Lower("area"),
                models.F("year"),
                django.db.models.functions.comparison.Coalesce(
                    "water", 0, output_field=models.BigIntegerField()
                ),
                condition=models.Q(("voided_at", None)),
                name="harvest_indexvalue_one_live",
            ),
        ),
        migrations.AddConstraint(
            model_name="landing",
            constraint=models.UniqueConstraint(
                models.F("program"),
                models.F("species"),
                models.F("sector"),
                models.F("date"),
                models.F("date_precision"),
                django.db.models.functions.comparison.Coalesce(
                    "site", 0, output_field=models.BigIntegerField()
                ),
                django.db.models.functions.comparison.Coalesce(
                    "water", 0, output_field=models.BigIntegerField()
                ),
                models.F("sex"),
                django.db.models.functions.text.Lower("gear"),
                django.db.models.functions.text.Lower("ticket"),
                condition=models.Q(("voided_at", None)),
                name="harvest_landing_one_live",
            ),
        ),
    ]
