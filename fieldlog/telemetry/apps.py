from django.apps import AppConfig


class TelemetryConfig(AppConfig):
    name = "fieldlog.telemetry"

    def ready(self) -> None:
        from fieldlog.exchange.devices import DEVICE_KINDS
        from fieldlog.telemetry.detections import DETECTIONS
        from fieldlog.telemetry.pit_reads import PIT_READS

        DEVICE_KINDS.update({DETECTIONS.name: DETECTIONS, PIT_READS.name: PIT_READS})
