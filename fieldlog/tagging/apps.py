from django.apps import AppConfig


class TaggingConfig(AppConfig):
    name = "fieldlog.tagging"

    def ready(self) -> None:
        from fieldlog.core.signals import linked, linking
        from fieldlog.tagging.linking import settle
        from fieldlog.tagging.other_programs import announce_returns

        linking.connect(settle)
        linked.connect(announce_returns)
