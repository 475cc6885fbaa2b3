from typing import Any

from django.db import migrations


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def recall_former_names(apps: Any, schema_editor: Any) -> None:
    """Tablets and saved analyses may still use a name that was changed before this upgrade."""
    revisions = apps.get_model("core", "Revision").objects.filter(action="changed").order_by("pk")
    for kind, model in (("species", "Species"), ("sites", "Site"), ("sectors", "Sector")):
        for record in apps.get_model("core", model).objects.filter(version__gt=1):
            its = revisions.filter(program=record.program_id, kind=kind, record_uuid=record.uuid)
            had = [one["name"][0] for one in its.values_list("changes", flat=True) if "name" in one]
            names = {_key(name): name for name in had if _key(name) != record.name_key}
            if names:
                record.former_names = "; ".join(names.values())
                record.other_keys = f";;{';'.join(map(_key, record.former_names.split(';')))};"
                record.save(update_fields=["former_names", "other_keys"])


class Migration(migrations.Migration):
    dependencies = [("core", "0005_codes_and_former_names")]

    operations = [migrations.RunPython(recall_former_names, migrations.RunPython.noop)]
