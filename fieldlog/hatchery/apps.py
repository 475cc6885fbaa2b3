from django.apps import AppConfig


class HatcheryConfig(AppConfig):
    name = "fieldlog.hatchery"
