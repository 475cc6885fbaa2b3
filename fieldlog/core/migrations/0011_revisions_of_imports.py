from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0010_threshold_z"),
    ]

    operations = [
        migrations.AddField(
            model_name="revision",
            name="import_number",
            field=models.PositiveBigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="revision",
            name="is_derived",
            field=models.BooleanField(help_text="It followed from that import's rows.", null=True),
        ),
    ]
