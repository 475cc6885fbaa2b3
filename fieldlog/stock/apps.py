from django.apps import AppConfig


class StockConfig(AppConfig):
    name = "fieldlog.stock"
