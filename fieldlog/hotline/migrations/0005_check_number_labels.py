from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("hotline", "0004_fill_ledger"),
    ]

    operations = [
        migrations.AlterField(
            model_name="ledgerentry",
            name="event",
            field=models.CharField(
                choices=[
                    ("sent", "Sent to finance"),
                    ("paid", "Paid"),
                    ("withdrawn", "Declined after it was sent"),
                    ("moved", "Tag corrected"),
                    ("reference", "Check no. corrected"),
                ],
                max_length=10,
            ),
        ),
        migrations.AlterField(
            model_name="reward",
            name="reference",
            field=models.CharField(
                blank=True,
                help_text="Or another reference to the payment.",
                max_length=100,
                verbose_name="check no.",
            ),
        ),
    ]
