from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("exchange", "0002_traces"),
    ]

    operations = [
        migrations.AddField(
            model_name="import",
            name="is_partial",
            field=models.BooleanField(
                db_default=False, default=False, help_text="Only some of it is written, or undone."
            ),
        ),
        migrations.AddField(
            model_name="import",
            name="took_turns",
            field=models.BooleanField(db_default=False, default=False),
        ),
    ]
