from django.db import migrations, models

import fieldlog.core.constraints


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0015_own_fields"),
        ("sampling", "0008_own_fields"),
    ]

    operations = [
        migrations.AddField(
            model_name="fish",
            name="mark_given",
            field=models.CharField(
                blank=True, help_text="A fin clip or other batch mark, such as LP.", max_length=40
            ),
        ),
        migrations.AddField(
            model_name="fish",
            name="mark_seen",
            field=models.CharField(
                blank=True, help_text="A batch mark that it had when caught.", max_length=40
            ),
        ),
        migrations.AddField(
            model_name="sample",
            name="pass_number",
            field=models.PositiveSmallIntegerField(
                help_text="Of a depletion: 1, 2, 3 through one closed reach in a day.",
                null=True,
                verbose_name="pass",
            ),
        ),
        migrations.AddIndex(
            model_name="fish",
            index=models.Index(
                condition=models.Q(
                    models.Q(("mark_given", ""), _negated=True),
                    models.Q(("mark_seen", ""), _negated=True),
                    _connector="OR",
                ),
                fields=["sample"],
                name="sampling_fish_marked",
            ),
        ),
        migrations.AddConstraint(
            model_name="sample",
            constraint=fieldlog.core.constraints.Between(
                field="pass_number", high=20, low=1, name="sampling_sample_pass_number_range"
            ),
        ),
    ]
