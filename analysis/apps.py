from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AnalysisConfig(AppConfig):
    name = "analysis"

    def ready(self) -> None:
        from analysis.recompute import saved

        post_migrate.connect(saved.after_upgrade, sender=self)
