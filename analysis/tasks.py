from typing import Any

from celery import shared_task
from django.dispatch import receiver

from analysis.recompute import leases, midnight, queue, schedule, views
from analysis.status import mailing
from fieldlog.core.signals import sweeping


# Acknowledged on receipt: the sweep, not the broker, brings back a task whose worker died.
@shared_task(name=queue.TASK_NAME)
def recompute(analysis_id: int) -> None:
    schedule.take(analysis_id)


@receiver(sweeping)
def sweep(**kwargs: Any) -> None:
    leases.give_back_owed()
    queue.sweep()
    mailing.send_in_background()
    midnight.sweep()
    views.sweep()
