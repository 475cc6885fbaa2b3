"""Tell the workers of work that the database already holds. A lost nudge only delays it."""

import logging
import threading
from collections.abc import Sequence
from typing import NamedTuple

from celery import current_app
from django.db import transaction

logger = logging.getLogger(__name__)

QUEUES = ("quick", "slow")
IMPORT_QUEUE = "imports"  # for large files, which would wait behind a sampler. It goes with "slow".
ALL_QUEUES = (*QUEUES, IMPORT_QUEUE)
SOCKET_TIMEOUT_S = 1
# The longest that a write waits for the broker. Past it the attempt goes on in the background.
PATIENCE_S = 0.3


class Nudge(NamedTuple):
    task: str
    pk: int
    queue: str


def send_after_commit(nudges: Sequence[Nudge]) -> None:
    def send() -> None:
        # A thread, because socket time-outs do not cover a name look-up that hangs.
        publisher = threading.Thread(target=_publish, args=[nudges], daemon=True)
        publisher.start()
        publisher.join(PATIENCE_S)

    if nudges:
        transaction.on_commit(send, robust=True)


def _publish(nudges: Sequence[Nudge]) -> None:
    options = {
        "socket_timeout": SOCKET_TIMEOUT_S,
        "socket_connect_timeout": SOCKET_TIMEOUT_S,
        "max_retries": 0,
    }
    try:
        with current_app.connection_for_write(transport_options=options) as broker:
            for task, pk, queue in nudges:
                current_app.send_task(task, [pk], queue=queue, connection=broker, retry=False)
    except Exception as error:
        logger.warning("The broker cannot be reached; the workers will catch up (%s).", error)
