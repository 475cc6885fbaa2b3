from django.apps import AppConfig
from django.db.models.signals import post_migrate


class SamplingConfig(AppConfig):
    name = "fieldlog.sampling"

    def ready(self) -> None:
        from fieldlog.sampling import far_values

        post_migrate.connect(far_values.after_upgrade, sender=self)
