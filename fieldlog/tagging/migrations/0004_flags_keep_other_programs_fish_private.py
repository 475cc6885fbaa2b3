"""Flags on a return that counts in another program used to quote that program's release."""

from typing import Any

from django.db import migrations


def withhold(apps: Any, schema_editor: Any) -> None:
    away = apps.get_model("tagging", "Return").objects.filter(released_by__isnull=False)
    flags = apps.get_model("core", "Flag").objects.filter(kind="returns", checker="linking")
    for program_id, uuid in away.values_list("program_id", "uuid"):
        its = flags.filter(program_id=program_id, record_uuid=uuid)
        its.filter(code__in=["before_release", "after_harvest", "shrank"]).delete()
        its.filter(code="ambiguous_tag").update(message="Its codes fit more than one fish.")


class Migration(migrations.Migration):
    dependencies = [("tagging", "0003_indexes_for_filters")]

    operations = [migrations.RunPython(withhold, migrations.RunPython.noop)]
