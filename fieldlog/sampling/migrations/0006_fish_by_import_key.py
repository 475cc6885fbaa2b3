from django.db import migrations, models

import fieldlog.core.models.record


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0011_revisions_of_imports"),
        ("sampling", "0005_waters"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="fish",
            index=models.Index(
                fieldlog.core.models.record.ImportKeyStart(), name="sampling_fish_by_import_key"
            ),
        ),
    ]
