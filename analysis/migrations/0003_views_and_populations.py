import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0002_order_progress_status_and_frozen_years"),
        ("core", "0009_sites_name_no_water_as_text"),
    ]

    operations = [
        migrations.AddField(
            model_name="savedanalysis",
            name="set_apart",
            field=models.JSONField(default=list, help_text="Its settings that follow no other's."),
        ),
        migrations.AddField(
            model_name="run",
            name="stored_about",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="savedanalysis",
            name="spans_many_waters",
            field=models.BooleanField(default=False, help_text="All of a large program's."),
        ),
        migrations.AddField(
            model_name="savedanalysis",
            name="population",
            field=models.ForeignKey(
                help_text="If it is one's own.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="core.population",
            ),
        ),
        migrations.AddField(
            model_name="savedanalysis",
            name="reads_waters",
            field=models.JSONField(help_text="If known: those that can change it.", null=True),
        ),
        migrations.AddField(
            model_name="savedanalysis",
            name="viewed_at",
            field=models.DateTimeField(help_text="If it is an unsaved view.", null=True),
        ),
    ]
