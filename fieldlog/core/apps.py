from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.utils.module_loading import autodiscover_modules

from fieldlog.core.database import tune_session


class CoreConfig(AppConfig):
    name = "fieldlog.core"

    def ready(self) -> None:
        connection_created.connect(tune_session)
        autodiscover_modules("kinds", "navigation")
