from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import pre_migrate

from fieldlog.config._migrating import rebuild_fewer_models


class ConfigConfig(AppConfig):
    name = "fieldlog.config"

    def ready(self) -> None:
        import_module("fieldlog.config.celery")
        pre_migrate.connect(rebuild_fewer_models)
