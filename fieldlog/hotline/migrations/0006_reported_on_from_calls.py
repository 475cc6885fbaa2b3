"""Date the returns that the desk or the web form took. The day of an import says nothing."""

import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo

from django.db import migrations

ONE_SAVE = dt.timedelta(minutes=1)


def _came_in(apps: Any, report: Any) -> dt.datetime | None:
    if report.source == "desk":
        return report.taken_at
    # Nothing names the web report, but it was settled in the write that made this.
    sent = apps.get_model("hotline", "PublicReport").objects.filter(
        program=report.program_id,
        state="confirmed",
        settled_by=report.taken_by_id,
        settled_at__range=(report.taken_at, report.taken_at + ONE_SAVE),
    )
    return sent.order_by("settled_at").values_list("received_at", flat=True).first()


def fill(apps: Any, schema_editor: Any) -> None:
    reports = apps.get_model("hotline", "Report").objects.filter(source__in=("desk", "web"))
    returns = apps.get_model("tagging", "Return").objects.filter(reported_on=None)
    # An example's calls were all made up on the day that it was loaded.
    for report in reports.filter(program__is_example=False).select_related("program"):
        if moment := _came_in(apps, report):
            day = moment.astimezone(ZoneInfo(report.program.time_zone)).date()
            returns.filter(line__report=report, date__lte=day).update(reported_on=day)


class Migration(migrations.Migration):
    dependencies = [
        ("hotline", "0005_check_number_labels"),
        ("tagging", "0006_reported_on"),
    ]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
