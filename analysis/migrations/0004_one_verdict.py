from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0003_views_and_populations"),
    ]

    operations = [
        migrations.AddField(
            model_name="frozenrun",
            name="what_if",
            field=models.CharField(blank=True, help_text="Why it was one.", max_length=100),
        ),
        migrations.AddField(
            model_name="frozenyear",
            name="verdicts",
            field=models.JSONField(
                help_text="As published. Null if each analysis still gave its own.", null=True
            ),
        ),
        migrations.AddField(
            model_name="knownstatus",
            name="provisional",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="knownstatus",
            name="told",
            field=models.CharField(
                blank=True,
                help_text="Its stock's verdict, from any analysis, as last told.",
                max_length=20,
            ),
        ),
        migrations.AddField(
            model_name="knownstatus",
            name="year",
            field=models.SmallIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="savedanalysis",
            name="is_what_if",
            field=models.BooleanField(default=False, help_text="As an analyst marked it."),
        ),
        migrations.AddField(
            model_name="savedanalysis",
            name="verdict_on",
            field=models.JSONField(
                default=list, help_text="The indicators it was chosen to judge."
            ),
        ),
    ]
