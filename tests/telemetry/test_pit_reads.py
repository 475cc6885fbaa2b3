import datetime as dt

import pytest

from fieldlog.exchange.readers import device_files
from fieldlog.tagging.models import Encounter
from fieldlog.telemetry.clocks import ClockWatch
from tests.support.importing import load
from tests.support.records import add, analyze, change, current, flags, restore, void
from tests.support.tag_records import release, report
from tests.telemetry import examples
from tests.telemetry.devices import loaded, rows, story, undo, workbook

FIRST, SECOND = "3D9.1C2DF852FF", "3DD.003E04BB21"
BIOMARK_HEADER = "Scan Date,Scan Time,Reader ID,DEC Tag ID\n"


def reads(program, *columns):
    return rows(program, "pit-reads", *columns)


def table(*lines):
    return "time,pit,reader,stationary\n" + "".join(f"{line}\n" for line in lines)


def test_device_managers_three_exports_are_the_same_reads(program):
    assert story(load(program, examples.BIOMARK_TEXT)) == (3, 2, 0, 1, {"test tag": 1})
    assert reads(program, "time", "pit", "reader", "clock") == [
        ("2017-01-01T06:00:08Z", SECOND, "01", "unset"),
        ("2024-06-14T12:46:24.500000Z", FIRST, "01", "ok"),
    ]
    assert story(load(program, examples.BIOMARK_EUROPE))[:3] == (3, 0, 2)
    sheet = [
        ["Scan Date", "Scan Time", "Reader ID", "DEC Tag ID"],
        [dt.date(2024, 6, 14), dt.time(7, 46, 24, 500_000), 1, 985.121030333183],
        ["01/01/2017", "00:00:08.000", "01", "989.001040497441"],
    ]
    assert story(load(program, workbook([["Notes"]], sheet)))[:3] == (2, 0, 2)


def test_unquoted_units_in_a_header_do_not_shift_the_position(program):
    header = "Scan Date,Scan Time,HEX Tag ID,Temperature,C,Signal,mV,Latitude,Longitude\n"
    load(program, f"{header}06/14/2024,07:00:00,{FIRST},20,310,35.1,-77.2\n")
    assert reads(program, "latitude", "longitude") == [(35.1, -77.2)]


def test_day_and_month_come_from_the_whole_column_or_the_user(program, monkeypatch):
    monkeypatch.setattr(device_files, "CHUNK_ROWS", 1)
    unclear = f"{BIOMARK_HEADER}03/04/2024,10:00:00,01,985.121030333183\n"
    assert "ambiguous" in load(program, unclear).errors[0].message
    assert load(program, f"{unclear}25/04/2024,10:00:00,01,985.121030333183\n").created == 2
    assert reads(program, "time")[0] == "2024-04-03T15:00:00Z"
    assert load(program, unclear, date_order="dmy").unchanged == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("06/14/2024,10:00:00,01,9.85121E+14", "rounded"),
        ("06/14/2024,46:24.0,01,985.121030333183", "lost its hour"),
        ("06/14/2024,,01,985.121030333183", "no time of day"),
        ("06/14/2024,10:00:00,01,", "required"),
    ],
)
def test_what_a_spreadsheet_spoiled_is_refused_with_its_cause(program, line, cause):
    content = f"{BIOMARK_HEADER}06/14/2024,09:00:00,01,985.11300454831\n{line}\n"
    (error,) = load(program, content).errors
    assert (error.row, cause in error.message, reads(program)) == (3, True, [])
    assert load(program, content, skip_invalid=True).skipped == {"invalid": 1}
    assert reads(program, "pit") == [f"3D9.{113004548310:010X}"]


def test_is1001_follows_its_clock_through_messages(program):
    result = load(program, examples.IS1001)
    assert story(result) == (5, 3, 0, 1, {"test tag": 1, "corrupt row": 1})
    assert "lines 7." in result.warnings[0]
    assert reads(program, "time", "antenna", "clock") == [
        ("2012-01-05T14:00:00Z", None, "unset"),
        ("2024-05-01T15:01:00.250000Z", "03", "ok"),
        ("2024-05-20T14:00:00Z", "02", "ok"),
    ]


def test_hpr_is_day_first_and_may_give_a_position(program):
    assert "day first" in load(program, examples.HPR).warnings[0]
    assert reads(program, "time", "pit", "latitude", "longitude") == [
        ("2024-07-06T20:50:03Z", "3D6.000AC95916", None, None),
        ("2024-07-06T20:52:10Z", FIRST, 35.105, -77.04),
    ]


def test_orsr_columns_vary_even_within_a_capture(program):
    assert story(load(program, examples.ORSR)) == (6, 4, 0, 0, {"phantom": 1, "corrupt row": 1})
    assert reads(program, "time", "pit", "reader", "antenna") == [
        ("2024-07-31T01:53:49.400000Z", FIRST, "AB1", "A1"),
        ("2024-07-31T01:55:27.400000Z", "0000_0000000183220000", "AB1", "A2"),
        ("2024-07-31T11:00:00Z", SECOND, "XY9", None),
        ("2024-07-31T11:00:05Z", SECOND, "XY9", None),
    ]


def test_old_oregon_rows_with_spaces_and_antennas(program):
    result = load(program, examples.HDX)
    assert "Line 4 is a corrupt row" in result.warnings[0]
    assert reads(program, "pit", "reader", "antenna", "clock") == [
        (FIRST, "SE1", "A2", "ok"),
        (SECOND, "SE1", "A1", "future"),
    ]


@pytest.mark.parametrize(
    ("days", "unset"),
    [
        ("2023-12-20 2024-01-01 2024-01-02", []),
        ("2024-01-10 2024-01-11", []),
        ("2024-05-01 2017-01-01 2017-01-03 2024-05-09", [1, 2]),
        ("2024-05-01 2017-01-04 2024-01-20", [1]),
        ("2024-01-10 2033-01-10 2024-01-10", []),
    ],
)
def test_a_real_new_year_is_no_unset_clock(days, unset):
    watch = ClockWatch(dt.datetime.fromisoformat("2025-01-01"))
    judged = [watch.judge(dt.datetime.fromisoformat(day)) for day in days.split()]
    assert [n for n, clock in enumerate(judged) if clock == "unset"] == unset


def test_equal_reads_stay_apart_and_overlapping_downloads_merge(program, monkeypatch):
    monkeypatch.setattr(device_files, "CHUNK_ROWS", 2)
    a, b, c = (f"2024-06-14 10:00:0{n},{FIRST},01" for n in range(3))
    early = loaded(program, table(a, b, b))
    assert story(load(program, table(b, b, c)))[:3] == (3, 1, 2)
    undo(early)
    assert [time[-2] for time in reads(program, "time")] == ["1", "1", "2"]


def test_a_sheet_of_fish_is_not_taken_for_reads(program):
    sheet = f"date,time,pit,length_mm\n2024-06-14,10:00,{FIRST},400\n"
    assert load(program, sheet).kind != "pit-reads"
    assert (
        load(program, "site,date,started,ended\nD,2024-06-14,10:00:00,10:10:00\n").kind
        != "pit-reads"
    )
    assert load(program, sheet, kind="pit-reads", constants={"reader": "wand"}).created == 1
    assert reads(program, "time", "reader") == [("2024-06-14T15:00:00Z", "WAND")]


def scan(program, start="09:00", end="11:00", **more):
    times = {"started_at": f"2005-06-12 {start}", "ended_at": f"2005-06-12 {end}"}
    return add(
        program, "scans", **{"date": "2005-06-12", "sector": "Net", "scanned": 250, **times, **more}
    )


@pytest.mark.slow
@pytest.mark.parametrize("reads_first", [True, False])
def test_reads_during_a_scan_are_its_hits_in_the_reporting_rate(program, reads_first):
    """Five tags in a quarter of the harvest stand for 20 fish, of which 6 were reported."""
    fish = release(program, 60, pit=True, reward_usd=5)
    report(program, fish[:6], sector="Net")
    add(program, "landings", date="2005-06", sector="Net", count=1000)
    pits = [codes["pit"] for codes in fish[5:12]]
    download = table(
        *(f"2005-06-12 10:0{n}:00,{pit},01" for n, pit in enumerate([*pits[:5], pits[1]])),
        f"2005-06-12 11:00:01,{pits[5]},01",
        f"2005-06-12 10:30:00,{pits[6]},DAM,true",
    )
    batch = reads_first and loaded(program, download)
    record = scan(program, pits=pits[:1])
    batch = batch or loaded(program, download)
    assert analyze(program, "reporting-rate").estimates[0].value == pytest.approx(6 / 20)
    assert reads(program, "scan") == [str(record.uuid)] * 6 + [None] * 2
    assert current(record).version == 1

    change(record, ended_at="2005-06-12 11:30")
    assert analyze(program, "reporting-rate").estimates[0].value == pytest.approx(6 / 24)
    undo(batch)
    assert list(Encounter.objects.filter(scan=record).values_list("pit", flat=True)) == pits[:1]


def test_a_read_counts_in_one_scan_and_a_tie_is_flagged(program):
    loaded(program, table(f"2005-06-12 10:00,{FIRST},01", f"2005-06-12 10:05,{SECOND},02,true"))
    early, late = scan(program), scan(program, start="09:30", scanned=0)

    def hits():
        return [current(early).reader_pits, current(late).reader_pits]

    assert hits() == [[], [FIRST]]
    assert "shared_reads" in flags(early)
    assert {"shared_reads", "more_codes_than_fish"} <= set(flags(late))
    void(late)
    assert (hits(), flags(late)) == ([[FIRST], []], [])
    restore(late)
    change(early, reader="1")
    change(late, reader="2", scanned=9)
    assert hits() == [[FIRST], [SECOND]]
    assert set(flags(early) + flags(late)) == {"unmatched_tag"}
