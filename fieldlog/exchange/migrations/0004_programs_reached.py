from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("exchange", "0003_turns"),
    ]

    operations = [
        migrations.AddField(
            model_name="import",
            name="reached",
            field=models.JSONField(
                db_default=[], default=list, help_text="The programs whose tagged fish it bears on."
            ),
        ),
    ]
