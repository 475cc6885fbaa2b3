"""Small device files, written here, and ways to see what they became."""

import io

import xlsxwriter

from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.jobs import undoing
from fieldlog.exchange.models import Import
from tests.support.importing import load
from tests.support.records import MANAGER

VUE_HEADER = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,"
    "Sensor Value,Sensor Unit,Station Name,Latitude,Longitude\n"
)
TAG = "A69-1601-101"


def vue(*times, receiver="VR2W-100001", transmitter=TAG, day="2024-05-14"):
    return VUE_HEADER + "".join(f"{day} {time},{receiver},{transmitter}\n" for time in times)


def story(report):
    assert not report.errors
    return report.read, report.created, report.unchanged, report.flagged, dict(report.skipped)


def loaded(program, content, **options):
    """Import it, and give the import."""
    assert not load(program, content, **options).errors
    return Import.objects.latest("pk")


def undo(batch):
    undoing.undo(batch, MANAGER)


def rows(program, kind, *columns, **filters):
    """The export's rows: as dicts, as tuples of some columns, or as one column's values."""
    device = DEVICE_KINDS[kind]
    found = [dict(zip(device.header, r, strict=True)) for r in device.export_rows(program, filters)]
    if len(columns) == 1:
        return [row[columns[0]] for row in found]
    return [tuple(row[name] for name in columns) for row in found] if columns else found


def exported(program, kind):
    device = DEVICE_KINDS[kind]
    return "".join(csv_lines([device.header, *device.export_rows(program, {})]))


def workbook(*sheets):
    """Each sheet is a list of rows. Dates and times keep their types."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        for lines in sheets:
            sheet = book.add_worksheet()
            for number, line in enumerate(lines):
                sheet.write_row(number, 0, line)
    return data.getvalue()
