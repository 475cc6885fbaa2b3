from typing import Any

from celery import shared_task
from django.dispatch import receiver

from fieldlog.core.signals import sweeping
from fieldlog.exchange.jobs import background


# Acknowledged on receipt: the sweep, not the broker, brings back a task whose worker died.
@shared_task(name=background.TASK_NAME)
def work_on_import(batch_id: int) -> None:
    background.work_on(batch_id)


@receiver(sweeping)
def sweep(**kwargs: Any) -> None:
    background.sweep()
