"""All that writes have left in the database, in a form that two ways of writing can share."""

from django.apps import apps
from django.db import models

from fieldlog.core.models import Flag, NamedRecord, Program, Record, Revision, Species

APPS = ("core", "sampling", "harvest", "tagging", "stock", "lab", "hatchery", "hotline")
STAMPS = ("created_at", "updated_at", "at", "raised_at", "received_at", "taken_at", "last_id")


def contents():
    """{model: sorted rows}. Keys and ids made at random give way to what they point at."""
    tables = {
        model: {row.pk: row for row in model._default_manager.all()}
        for app in APPS
        for model in apps.get_app_config(app).get_models()
    }
    named = {
        row.uuid: name for rows in tables.values() for row in rows.values() if (name := _name(row))
    }

    def value(row, field):
        stored = getattr(row, field.attname)
        if stored is None:
            return None
        if field.is_relation:
            other = tables.get(field.related_model, {}).get(stored)
            if isinstance(other, Record | Program):
                return named.get(other.uuid, other.uuid)
            return described(other) if other else stored
        if isinstance(field, models.UUIDField):
            return None if type(row).__name__ == "Report" else named.get(stored, stored)
        if field.name in ("voided_at", "reviewed_at"):
            return True
        if field.name == "copied":
            names = {"species": "Species", "site": "Site"}
            stored = stored | {
                key: tables[apps.get_model("core", model)][stored[key]].name
                for key, model in names.items()
                if key in stored
            }
        if field.name == "spreads":
            species = {str(pk): one.name for pk, one in tables[Species].items()}
            stored = {
                measure: sorted((species.get(group, group), one) for group, one in groups.items())
                for measure, groups in stored.items()
            }
        return sorted(stored.items()) if isinstance(stored, dict) else stored

    def described(row):
        fields = [f for f in row._meta.concrete_fields if f.name not in ("id", *STAMPS)]
        return repr([(field.name, value(row, field)) for field in fields])

    for model in (Revision, Flag):  # of receivers and deployments, whose tables are not here
        rows = tables[model].items()
        tables[model] = {k: r for k, r in rows if r.kind not in ("receivers", "deployments")}
    return {model.__name__: sorted(map(described, rows.values())) for model, rows in tables.items()}


def _name(row):
    if isinstance(row, Program):
        return row.slug
    return f"{type(row).__name__} {row.name}" if isinstance(row, NamedRecord) else None
