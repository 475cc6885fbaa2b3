import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import fieldlog.core.constraints


class Migration(migrations.Migration):
    dependencies = [("core", "0007_waters"), ("sampling", "0004_usual_values")]
    operations = [
        migrations.AddField(
            model_name="sample",
            name="reach_length_m",
            field=models.FloatField(null=True, verbose_name="reach length (m)"),
        ),
        migrations.AddField(
            model_name="sample",
            name="reach_width_m",
            field=models.FloatField(
                help_text="Its mean.", null=True, verbose_name="reach width (m)"
            ),
        ),
        migrations.AddField(
            model_name="sample",
            name="stratum",
            field=models.CharField(blank=True, help_text="Blank is the site's.", max_length=40),
        ),
        migrations.AddField(
            model_name="sample",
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
        migrations.CreateModel(
            name="Protocol",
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
                    "gear",
                    models.CharField(
                        choices=[
                            ("electrofishing", "Electrofishing"),
                            ("gill_net", "Gill net"),
                            ("seine", "Seine"),
                            ("trawl", "Trawl"),
                            ("trap_net", "Trap net"),
                            ("hook_and_line", "Hook and line"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "target_species",
                    models.JSONField(
                        default=list,
                        help_text="With ; between them. Blank is all. Others get no CPUE from it.",
                    ),
                ),
                (
                    "effort_per",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hour", "Hour"),
                            ("minute", "Minute"),
                            ("set", "Set or haul"),
                            ("24h", "24 hours"),
                            ("100m", "100 m"),
                            ("100m2", "100 m²"),
                        ],
                        help_text="Blank is the hour for electrofishing and angling, and else the set or haul.",
                        max_length=10,
                        verbose_name="catch per",
                    ),
                ),
                (
                    "soak_h",
                    models.FloatField(
                        help_text="For nets. Blank is what most of its sets have.",
                        null=True,
                        verbose_name="usual soak (h)",
                    ),
                ),
                (
                    "merged_into",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="merged_in",
                        to="sampling.protocol",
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
                        models.F("program"), models.F("uuid"), name="sampling_protocol_one_id"
                    ),
                    models.UniqueConstraint(
                        models.F("program"),
                        models.F("name_key"),
                        condition=models.Q(("voided_at", None)),
                        name="sampling_protocol_one_live",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            (
                                "gear__in",
                                [
                                    "electrofishing",
                                    "gill_net",
                                    "seine",
                                    "trawl",
                                    "trap_net",
                                    "hook_and_line",
                                    "other",
                                ],
                            )
                        ),
                        name="sampling_protocol_gear_known",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            (
                                "effort_per__in",
                                ["", "hour", "minute", "set", "24h", "100m", "100m2"],
                            )
                        ),
                        name="sampling_protocol_effort_per_known",
                    ),
                    fieldlog.core.constraints.Between(
                        field="soak_h", high=744, low=0.01, name="sampling_protocol_soak_h_range"
                    ),
                ]
            },
        ),
        migrations.AddField(
            model_name="sample",
            name="protocol",
            field=models.ForeignKey(
                help_text="It sets the gear.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="sampling.protocol",
            ),
        ),
        migrations.AddConstraint(
            model_name="sample",
            constraint=fieldlog.core.constraints.Between(
                field="reach_length_m",
                high=1000000,
                low=0,
                name="sampling_sample_reach_length_m_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="sample",
            constraint=fieldlog.core.constraints.Between(
                field="reach_width_m",
                high=100000,
                low=0,
                name="sampling_sample_reach_width_m_range",
            ),
        ),
    ]
