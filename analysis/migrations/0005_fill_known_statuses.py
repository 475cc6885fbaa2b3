from typing import Any

from django.db import migrations, models


def fill(apps: Any, schema_editor: Any) -> None:
    """Each known status was mailed by its own analysis, and is of that one's latest year."""
    known = apps.get_model("analysis", "KnownStatus").objects
    known.update(told=models.F("status"))
    rows = known.values_list("pk", "indicator", "analysis__good_run__stored_summary")
    for pk, indicator, summary in list(rows):
        for standing in (summary or {}).get("standings", ()):
            if standing["indicator"] == indicator:
                known.filter(pk=pk).update(year=standing["year"])


class Migration(migrations.Migration):
    dependencies = [("analysis", "0004_one_verdict")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
