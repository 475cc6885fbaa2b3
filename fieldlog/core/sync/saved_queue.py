"""Load the queue that a tablet saved to a file, as if that tablet had synced it."""

import json
from collections import Counter
from dataclasses import replace
from typing import Any

from django.contrib.auth.models import User

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import chunks
from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Program, Role
from fieldlog.core.sync.receiving import MOST_CHANGES, device_origin, receive
from fieldlog.core.write.writing import writing

FORMAT, VERSION = "fieldlog-queue", 1
MOST_BYTES = 20 * 1024 * 1024


def load(data: bytes, actor: Actor, program: Program | None = None) -> Counter[str]:
    """How many changes have each status. With no program, it is the one that the file names."""
    queue = _read(data)
    named = next((one for one in Program.objects.all() if one.slug == queue.get("program")), None)
    if named is None or (program and named != program):
        raise refusal("file", f"This queue is for the program {quoted(queue.get('program'))}.")
    sender = next((user for user in User.objects.all() if user.username == queue.get("user")), None)
    if not (actor.analyses or (actor.holds(Role.CREW) and sender == actor.user)):
        raise refusal("file", "Only its own crew member, an analyst or a manager can load a queue.")

    # In the tablet's name, so that its later edits do not conflict with these; but with the
    # loader's roles, so that a file gives nobody more than they have.
    tablet = replace(
        actor, user=sender or actor.user, source="sync", origin=device_origin(queue.get("device"))
    )
    batches = list(chunks(queue["changes"], MOST_CHANGES))
    counts: Counter[str] = Counter()
    # The second pass changes nothing. It hears of held changes that a later batch freed.
    for _ in batches[:2]:
        counts.clear()
        for batch in batches:
            with writing(named, tablet) as writer:
                counts.update(str(answer.status) for answer in receive(writer, batch))
    return counts


def summary(counts: Counter[str]) -> str:
    parts = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
    return f"Changes in the queue: {parts or 'none'}."


def _read(data: bytes) -> dict[str, Any]:
    if len(data) > MOST_BYTES:
        raise refusal("file", f"The file is over the limit of {MOST_BYTES // 2**20} MB.")
    try:
        queue = json.loads(data)
    except (ValueError, RecursionError):
        raise refusal("file", "This is not a saved queue, or it was cut short.") from None
    if not isinstance(queue, dict) or queue.get("format") != FORMAT:
        raise refusal("file", "This is not a queue that a Fieldlog tablet saved.")
    if queue.get("version") != VERSION:
        raise refusal("file", "This queue was saved by a later Fieldlog. Upgrade the server.")
    if not isinstance(queue.get("changes"), list):
        raise refusal("file", "This queue has no list of changes.")
    return queue
