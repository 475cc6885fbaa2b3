from django.apps import AppConfig
from django.db.models.signals import pre_save


class HotlineConfig(AppConfig):
    name = "fieldlog.hotline"

    def ready(self) -> None:
        from fieldlog.core.models import SyncChange
        from fieldlog.hotline import late_changes, reward_rules
        from fieldlog.hotline.models import Reward

        pre_save.connect(late_changes.forget_erased, SyncChange)
        pre_save.connect(reward_rules.keep_batched, Reward)
