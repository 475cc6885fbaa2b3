from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("tagging", "0005_waters"),
    ]

    operations = [
        migrations.AddField(
            model_name="return",
            name="reported_on",
            field=models.DateField(
                help_text="When the call, letter or web report came in.",
                null=True,
                verbose_name="date reported",
            ),
        ),
    ]
