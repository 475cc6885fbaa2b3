import uuid

import django.db.models.deletion
import django.db.models.functions.comparison
import django.utils.timezone
from django.db import migrations, models

import fieldlog.core.constraints


class Migration(migrations.Migration):
    dependencies = [("core", "0006_former_names_from_history")]
    operations = [
        migrations.CreateModel(
            name="Population",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uuid", models.UUIDField(default=uuid.uuid4)),
                ("version", models.PositiveIntegerField(default=1)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("voided_at", models.DateTimeField(null=True)),
                ("import_key", models.CharField(blank=True, max_length=64)),
                ("notes", models.TextField(blank=True, max_length=4000)),
                ("name", models.CharField(max_length=100)),
                ("name_key", models.CharField(max_length=300)),
                (
                    "code",
                    models.CharField(
                        blank=True,
                        help_text="The agency's own, such as 106. It serves as the name.",
                        max_length=30,
                    ),
                ),
                (
                    "former_names",
                    models.TextField(
                        blank=True,
                        help_text="With ; between them. A change of name adds to them.",
                        max_length=4000,
                    ),
                ),
                (
                    "other_keys",
                    models.TextField(blank=True, help_text="Of its code and former names."),
                ),
                (
                    "waterbodies",
                    models.JSONField(
                        default=list,
                        help_text="With ; between them. Blank is all of the program's waters.",
                    ),
                ),
                (
                    "target_f",
                    models.FloatField(
                        help_text="Per year. With no threshold either, the program's.",
                        null=True,
                        verbose_name="target F",
                    ),
                ),
                (
                    "threshold_f",
                    models.FloatField(help_text="Per year.", null=True, verbose_name="threshold F"),
                ),
                (
                    "target_spr",
                    models.FloatField(
                        help_text="Like 0.3. Blank is the program's.",
                        null=True,
                        verbose_name="target SPR",
                    ),
                ),
                (
                    "legal_min_mm",
                    models.FloatField(
                        help_text="With no legal size here, the species' sizes hold.",
                        null=True,
                        verbose_name="minimum legal length (mm)",
                    ),
                ),
                (
                    "legal_max_mm",
                    models.FloatField(null=True, verbose_name="maximum legal length (mm)"),
                ),
                (
                    "slot_min_mm",
                    models.FloatField(null=True, verbose_name="protected slot from (mm)"),
                ),
                (
                    "slot_max_mm",
                    models.FloatField(null=True, verbose_name="protected slot to (mm)"),
                ),
                (
                    "merged_into",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="merged_in",
                        to="core.population",
                    ),
                ),
                (
                    "program",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.program",
                    ),
                ),
                (
                    "species",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.species",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        models.F("program"), models.F("uuid"), name="core_population_one_id"
                    ),
                    models.UniqueConstraint(
                        models.F("program"),
                        models.F("name_key"),
                        condition=models.Q(("voided_at", None)),
                        name="core_population_one_live",
                    ),
                    fieldlog.core.constraints.Between(
                        field="target_f", high=20, low=0, name="core_population_target_f_range"
                    ),
                    fieldlog.core.constraints.Between(
                        field="threshold_f",
                        high=20,
                        low=0,
                        name="core_population_threshold_f_range",
                    ),
                    fieldlog.core.constraints.Between(
                        field="target_spr", high=1, low=0, name="core_population_target_spr_range"
                    ),
                    fieldlog.core.constraints.Between(
                        field="legal_min_mm",
                        high=10000,
                        low=0,
                        name="core_population_legal_min_mm_range",
                    ),
                    fieldlog.core.constraints.Between(
                        field="legal_max_mm",
                        high=10000,
                        low=0,
                        name="core_population_legal_max_mm_range",
                    ),
                    fieldlog.core.constraints.Between(
                        field="slot_min_mm",
                        high=10000,
                        low=0,
                        name="core_population_slot_min_mm_range",
                    ),
                    fieldlog.core.constraints.Between(
                        field="slot_max_mm",
                        high=10000,
                        low=0,
                        name="core_population_slot_max_mm_range",
                    ),
                ]
            },
        ),
        migrations.CreateModel(
            name="Waterbody",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uuid", models.UUIDField(default=uuid.uuid4)),
                ("version", models.PositiveIntegerField(default=1)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("voided_at", models.DateTimeField(null=True)),
                ("import_key", models.CharField(blank=True, max_length=64)),
                ("notes", models.TextField(blank=True, max_length=4000)),
                ("name", models.CharField(max_length=100)),
                ("name_key", models.CharField(max_length=300)),
                (
                    "code",
                    models.CharField(
                        blank=True,
                        help_text="The agency's own, such as 106. It serves as the name.",
                        max_length=30,
                    ),
                ),
                (
                    "former_names",
                    models.TextField(
                        blank=True,
                        help_text="With ; between them. A change of name adds to them.",
                        max_length=4000,
                    ),
                ),
                (
                    "other_keys",
                    models.TextField(blank=True, help_text="Of its code and former names."),
                ),
                (
                    "type",
                    models.CharField(
                        blank=True, help_text="Such as lake, river or sound.", max_length=40
                    ),
                ),
                ("area_ha", models.FloatField(null=True, verbose_name="area (ha)")),
                (
                    "merged_into",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="merged_in",
                        to="core.waterbody",
                    ),
                ),
                (
                    "program",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.program",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        models.F("program"), models.F("uuid"), name="core_waterbody_one_id"
                    ),
                    models.UniqueConstraint(
                        models.F("program"),
                        models.F("name_key"),
                        condition=models.Q(("voided_at", None)),
                        name="core_waterbody_one_live",
                    ),
                    fieldlog.core.constraints.Between(
                        field="area_ha", high=100000000, low=0, name="core_waterbody_area_ha_range"
                    ),
                ]
            },
        ),
        migrations.RemoveConstraint(model_name="site", name="core_site_one_live"),
        migrations.AddField(
            model_name="site",
            name="stratum",
            field=models.CharField(
                blank=True,
                help_text="For a stratified survey, such as shallow or deep.",
                max_length=40,
            ),
        ),
        migrations.AddField(
            model_name="site",
            name="water",
            field=models.ForeignKey(
                help_text="The lake, river or sound that it lies in.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="core.waterbody",
                verbose_name="waterbody",
            ),
        ),
        migrations.AddConstraint(
            model_name="site",
            constraint=models.UniqueConstraint(
                models.F("program"),
                models.F("name_key"),
                django.db.models.functions.comparison.Coalesce(
                    "water", 0, output_field=models.BigIntegerField()
                ),
                condition=models.Q(("voided_at", None)),
                name="core_site_one_live",
            ),
        ),
    ]
