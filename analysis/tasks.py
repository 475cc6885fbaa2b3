from typing import Any

from celery import shared_task
from django.dispatch import receiver

from analysis import leases, new_day, queueing, scheduling
from analysis.status import mailing
from fieldlog.core.signals import sweeping


# Acknowledged on receipt: the sweep, not the broker, brings back a task whose worker died.
@shared_task(name=queueing.TASK_NAME)
def recompute(analysis_id: int) -> None:
    scheduling.take(analysis_id)


@receiver(sweeping)
def sweep(**kwargs: Any) -> None:
    leases.give_back_owed()
    queueing.sweep()
    mailing.send_in_background()
    new_day.sweep()
