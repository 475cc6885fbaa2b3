"""A protocol for the tablet app to follow in the examples. It changes no estimate."""

from fieldlog.core.write.writer import Writer
from fieldlog.tablet.kinds import QUOTAS

NOTE = "An example setting, to try the tablet app with."


def write_quotas(writer: Writer) -> None:
    scales = {"name": "Scales", "take": "scales", "quota": 15, "bin_mm": 25, "by_sex": True}
    clips = {"name": "Fin clips", "take": "fin_clip", "quota": 200, "under_length_mm": 550}
    for quota in (scales, clips):
        writer.create(QUOTAS, {**quota, "notes": NOTE})


ADDITIONS = {"neuse": write_quotas}
