from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class ExchangeConfig(AppConfig):
    name = "fieldlog.exchange"

    def ready(self) -> None:
        from fieldlog.core.signals import details_erased, withholding
        from fieldlog.exchange.privacy import erase_copies, withhold_file_names

        details_erased.connect(erase_copies)
        withholding.connect(withhold_file_names)
        autodiscover_modules("analyst_tables")
