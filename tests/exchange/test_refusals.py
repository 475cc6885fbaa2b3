"""Cells and files that can be read after all, and refusals that say why."""

import datetime as dt
import inspect
from unittest.mock import Mock

import pytest
from django.core.management import call_command

from fieldlog.gauges.models import GaugeReading
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Return
from fieldlog.telemetry.models import Detection
from tests.support.importing import load, sheet, stored


def test_unknown_and_fractional_lengths(program):
    report = load(program, sheet("returns-unk"), skip_invalid=True)
    assert stored(Return, "length_mm") == [381, None, 317.5]
    assert [error.row for error in report.errors] == [5]


def test_an_id_column_with_no_uuid_is_the_sheets_own(program):
    assert load(program, sheet("own-id")).created == 3


def test_effort_on_a_clock(program):
    (error,) = load(program, sheet("effort-clock"), skip_invalid=True).errors
    assert "42 minutes and 10 seconds" in error.message

    load(program, "sample,date,site,effort_h\nh,2023-06-14,East,1:30\n")
    assert stored(Sample, "effort_s") == [930, 1200, 5400]


def test_a_spreadsheets_error_is_missing(program):
    load(program, sheet("weight-div0"))
    assert stored(Fish, "weight_g") == [None, 505]


def test_a_row_of_units_may_have_other_hints(program):
    load(program, sheet("returns-units-row"))
    assert stored(Return, "length_mm") == [469.9, 361.95]


def test_station_codes_are_not_taken_for_slips(program):
    assert load(program, sheet("numbered-stations")).warnings == []


def test_vue_with_the_date_and_time_apart(program):
    header = "Date(UTC),Time(UTC),Receiver,Transmitter,Transmitter Name\n"
    load(
        program, f"{header}2023-04-11,08:15:02,VR2W-140011,A69-1601-2207,\n", time_zone="Asia/Tokyo"
    )
    assert Detection.objects.get().time == dt.datetime(2023, 4, 11, 8, 15, 2, tzinfo=dt.UTC)


def test_the_usgs_apis_csv(program):
    load(
        program,
        "x,y,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,"
        "unit_of_measure,approval_status,qualifier\n"
        "-78,35,a,USGS-02087500,00060,00003,2024-05-01,512,ft^3/s,Approved,\n"
        "-78,35,b,USGS-02087500,00010,00003,2024-05-01,18.5,degC,Approved,\n",
    )
    assert list(GaugeReading.objects.values_list("discharge_cfs", "water_temp_c")) == [(512, 18.5)]


@pytest.mark.parametrize("cells", [600, 600_000])
def test_a_very_wide_row_is_refused(program, cells):
    (error,) = load(program, "sample,date,site\n" + "a," * cells).errors
    assert (error.row, "columns" in error.message) == (2, True)


def test_an_export_that_is_cut_off_lets_go_of_its_rows(program, monkeypatch):
    rows = (["a row"] for _ in range(3))

    def cursor(*_, **__):
        yield from rows

    monkeypatch.setattr("fieldlog.exchange.management.commands.export.export_rows", cursor)
    closed_pipe = Mock(write=Mock(side_effect=BrokenPipeError))
    with pytest.raises(BrokenPipeError) as caught:
        call_command("export", "fish", "--program", "river", stdout=closed_pipe)

    assert caught.tb  # which keeps every frame alive, as it does until the command exits
    assert inspect.getgeneratorstate(rows) == inspect.GEN_CLOSED
