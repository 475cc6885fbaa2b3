import django.db.models.deletion
import django.db.models.functions.comparison
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0007_waters"),
        ("lab", "0005_settled_with_no_age"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="catchatage",
            name="lab_catchatage_one_live",
        ),
        migrations.AddField(
            model_name="catchatage",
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
            model_name="specimen",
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
            model_name="catchatage",
            constraint=models.UniqueConstraint(
                models.F("program"),
                models.F("species"),
                models.F("year"),
                models.F("age"),
                django.db.models.functions.comparison.Coalesce(
                    "water", 0, output_field=models.BigIntegerField()
                ),
                condition=models.Q(("voided_at", None)),
                name="lab_catchatage_one_live",
            ),
        ),
    ]
