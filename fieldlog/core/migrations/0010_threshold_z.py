from django.db import migrations, models

import fieldlog.core.constraints


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0009_sites_name_no_water_as_text"),
    ]

    operations = [
        migrations.AddField(
            model_name="population",
            name="threshold_z",
            field=models.FloatField(
                help_text="Total mortality, per year. Blank is the program's.",
                null=True,
                verbose_name="threshold Z",
            ),
        ),
        migrations.AddField(
            model_name="program",
            name="threshold_z",
            field=models.FloatField(
                blank=True,
                help_text="A benchmark of total mortality, per year.",
                null=True,
                verbose_name="threshold Z",
            ),
        ),
        migrations.AddConstraint(
            model_name="population",
            constraint=fieldlog.core.constraints.Between(
                field="threshold_z", high=20, low=0, name="core_population_threshold_z_range"
            ),
        ),
        migrations.AddConstraint(
            model_name="program",
            constraint=fieldlog.core.constraints.Between(
                field="threshold_z", high=20, low=0, name="core_program_threshold_z_range"
            ),
        ),
    ]
