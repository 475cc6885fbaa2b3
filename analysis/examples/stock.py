"""Tag stock for the examples. The stock is made up; the holding trial is Smith's (2007)."""

from fieldlog.core.write.writer import Writer
from fieldlog.stock import moving, ranges
from fieldlog.stock.kinds import HOLDING_TRIALS, REWARD_CLASSES
from fieldlog.tagging.models import TagType

MADE_UP = "Made up; not a real tag."


def write_flounder(writer: Writer) -> None:
    """Tags on fish have no reward class, because the published table does not say which had one."""

    def receive(first: str, last: str, **fields: str) -> None:
        moving.receive(writer, ranges.tags_between(first, last), {"notes": MADE_UP, **fields})

    if not writer.find(REWARD_CLASSES, "High"):
        writer.create(REWARD_CLASSES, {"name": "High", "reward_usd": 50, "needs_tag": True})
    yellow = {"colour": "yellow", "lot": "Example lot 1", "received_on": "2005-07-01"}
    receive("NR0001", "NR1000", issued_to="Example crew A", **yellow)
    receive("NR1001", "NR2000", issued_to="Example crew B", **yellow)
    receive("NR2051", "NR2150", colour="red", lot="Example lot 2", reward_class="High")
    for first, last, why in (("NR1990", "NR1994", "lost"), ("NR1995", "NR2000", "retired")):
        tags = moving.named(writer.program, TagType.EXTERNAL, ranges.tags_between(first, last))
        moving.change(writer, tags, {"withdrawn": why})

    trial = {"trial": "Laboratory tanks", "type": "tagging", "held": 20, "died": 3}
    writer.create(HOLDING_TRIALS, {**trial, "notes": "As published in Smith (2007)."})


ADDITIONS = {"flounder": write_flounder}
