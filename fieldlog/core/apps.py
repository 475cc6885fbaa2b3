from django.apps import AppConfig
from django.conf import settings
from django.db.backends.signals import connection_created
from django.utils.module_loading import autodiscover_modules, import_string

from fieldlog.core.database import tune_session


class CoreConfig(AppConfig):
    name = "fieldlog.core"

    def ready(self) -> None:
        connection_created.connect(tune_session)
        autodiscover_modules("kinds", "navigation")
        for signal, steps in settings.EVENT_STEPS.items():
            for step in steps:
                import_string(signal).connect(import_string(step))
