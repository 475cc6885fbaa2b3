from django.db import migrations

from fieldlog.core.searching import search_index

CODES, REST = ["tag", "tag2", "pit", "transmitter"], ["envelope", "vial", "notes"]


class Migration(migrations.Migration):
    dependencies = [("sampling", "0009_passes_and_marks")]

    # The index serves only a search of exactly its columns.
    operations = [
        migrations.RunSQL("DROP INDEX IF EXISTS sampling_fish_search", migrations.RunSQL.noop),
        search_index("sampling_fish", [*CODES, "mark_given", "mark_seen", *REST]),
    ]
