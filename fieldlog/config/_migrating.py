"""Migrate without rebuilding every model at every step.

After each operation Django rebuilds all the models related to the changed one, however distantly.
Here all are related, through the program, and that was three quarters of the time.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

from django.db import migrations
from django.db.migrations import Migration

# These leave other tables alone, and need only the name and key of those that they refer to.
# RunPython rebuilds all the models for itself.
_LOCAL_OPERATIONS = {
    migrations.CreateModel,
    migrations.AddField,
    migrations.RemoveField,
    migrations.AddIndex,
    migrations.AddConstraint,
    migrations.RemoveConstraint,
    migrations.RunPython,
}


def rebuild_fewer_models(plan: Iterable[tuple[Migration, bool]] = (), **kwargs: Any) -> None:
    """For this plan only, if it starts from nothing. Records are upgraded by Django alone."""
    steps = [migration for migration, _ in plan]
    is_new = any(one.initial and one.app_label == "core" for one in steps)
    for migration in steps if is_new else ():
        migration.apply = partial(_apply, migration)  # type: ignore[method-assign]


def _apply(migration: Migration, state: Any, *arguments: Any, **options: Any) -> Any:
    apply = partial(type(migration).apply, migration, state, *arguments, **options)
    if not {type(operation) for operation in migration.operations} <= _LOCAL_OPERATIONS:
        if vars(state).pop("_has_old_relations", False):
            state.clear_delayed_apps_cache()
            state.apps  # noqa: B018 (built once here, not for each operation)
        return apply()

    def reload_model(app_label: str, model_name: str, delay: bool = False) -> None:
        if "apps" in vars(state):
            state.is_delayed = state._has_old_relations = True
            state._reload({(app_label, model_name)})

    state.reload_model = reload_model
    try:
        return apply()
    finally:
        del state.reload_model
