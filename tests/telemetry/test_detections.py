import datetime as dt
import random

import pytest

from fieldlog.core.errors import RefusedError
from fieldlog.exchange.readers import device_files
from fieldlog.telemetry.detections import DETECTIONS
from fieldlog.telemetry.models import SpareDetection
from tests.support.importing import load
from tests.support.records import add, change, make_program, void
from tests.telemetry import examples
from tests.telemetry.devices import TAG, VUE_HEADER, loaded, rows, story, undo, vue, workbook


def detections(program, *columns, **filters):
    return rows(program, "detections", *columns, **filters)


@pytest.mark.parametrize(
    ("content", "skipped", "first"),
    [
        (examples.VUE, {}, (5, "ADC", "=Dam", None)),
        (examples.FATHOM, {"repeated row": 1}, (2.5, "m", None, None)),
        (examples.OTN, {"release, not a detection": 1}, (None, None, "N01", 35.105)),
        (examples.GLATOS, {}, (None, None, "N01", None)),
    ],
    ids=["vue", "fathom", "otn", "glatos"],
)
def test_every_format_gives_the_same_two_detections(program, content, skipped, first):
    assert story(load(program, content)) == (2 + len(skipped), 2, 0, 0, skipped)
    assert detections(program, "time", "transmitter", "receiver") == [
        ("2024-05-14T10:00:07Z", "A69-9002-101", "100001"),
        ("2024-05-14T10:02:09Z", "A69-9002-101", "100001"),
    ]
    assert detections(program, "sensor_value", "sensor_unit", "station", "latitude")[0] == first
    assert load(program, examples.VUE).unchanged == 2


def test_ids_that_a_spreadsheet_formatted_and_its_row_of_totals(program):
    load(program, examples.GLATOS)
    formatted = examples.GLATOS.replace(",101,", ",101.0,").replace("100001", '"100,001"')
    assert story(load(program, f"{formatted}\nTotal,,202,,200002,\n")) == (2, 0, 2, 0, {})


def test_a_header_alone_is_no_error(program):
    assert story(load(program, VUE_HEADER)) == (0, 0, 0, 0, {})


def test_our_own_columns_from_a_workbook_and_by_mapping(program):
    sheet = [
        ["Spring download"],
        ["Time", "Transmitter", "Receiver", "sensor_value"],
        [dt.datetime.fromisoformat("2024-05-14 10:00:07"), "a69 1601 101", 100001, 1.234],
        ["2024-05-14T05:01:00-05:00", TAG, "VR2W-100001"],
        ["Total", "", "", 2],
    ]
    assert story(load(program, workbook(sheet))) == (2, 2, 0, 0, {})
    assert detections(program, "sensor_value") == [1.234, None]
    other = {"mapping": {"time": "When", "transmitter": "Tag"}, "constants": {"receiver": 100001}}
    result = load(program, f"When;Tag\n14.05.2024 10:01:00;{TAG}\n", kind="detections", **other)
    assert result.unchanged == 1


def test_an_hour_apart_is_sound_and_a_second_more_is_false(program):
    assert load(program, vue("10:00:01", "11:00:01", "12:00:02")).flagged == 1
    assert load(program, vue("12:00:30", receiver="VR2W-2")).flagged == 1
    assert load(program, vue("12:00:30", transmitter="A69-1303-101")).flagged == 1
    assert detections(program, "false_detection") == [False, False, True, True, True]


def test_a_transmitters_own_delay_sets_its_window(program):
    load(program, vue("10:00:01", "10:20:01"))
    record = add(program, "transmitters", transmitter=TAG.lower(), nominal_delay_s=30)
    assert detections(program, "false_detection") == [True, True]
    assert load(program, vue("15:00:01", "15:15:01", "15:30:02")).flagged == 1
    change(record, transmitter="A69-1601-102")
    assert not any(detections(program, "false_detection"))


@pytest.mark.slow
def test_any_order_of_imports_and_undos_gives_what_the_standing_files_hold(program, monkeypatch):
    monkeypatch.setattr(device_files, "CHUNK_ROWS", 7)
    chance, start = random.Random(1), dt.datetime.fromisoformat("2024-05-14 00:00:01")
    truth = [
        (start + dt.timedelta(minutes=chance.randrange(1500)), receiver, transmitter)
        for receiver in "12"
        for transmitter in ("A-1", "A-2")
        for _ in range(12)
    ]
    standing = {}
    for _ in range(20):
        if len(standing) > chance.randrange(1, 5):
            batch = chance.choice(list(standing))
            undo(batch)
            del standing[batch]
        else:
            held, before = chance.choices(truth, k=18), len(detections(program))
            result = load(
                program,
                content := VUE_HEADER + "".join("{},{},{}\n".format(*row) for row in held),
                dry_run=True,
            )
            standing[loaded(program, content)] = held
            assert result.created == len(detections(program)) - before
            assert result.created + result.unchanged + result.skipped.total() == 18
        union = {row for held in standing.values() for row in held}

        def is_alone(row, union=union):
            others = (other for other in union if other != row and other[1:] == row[1:])
            return all(abs(other[0] - row[0]) > dt.timedelta(hours=1) for other in others)

        wanted = [(f"{row[0].isoformat()}Z", *row[1:], is_alone(row)) for row in union]
        found = detections(program, "time", "receiver", "transmitter", "false_detection")
        assert sorted(found) == sorted(wanted)
    for batch in standing:
        undo(batch)
    assert not detections(program)
    assert not SpareDetection.objects.exists()


def test_after_an_undo_a_shared_row_has_the_other_files_values(program):
    first, elsewhere = loaded(program, examples.VUE), make_program("other")
    loaded(program, examples.GLATOS)
    loaded(elsewhere, examples.VUE)
    undo(first)
    assert detections(program, "station", "sensor_value") == [("N01", None)] * 2
    assert detections(elsewhere, "sensor_value") == [5, None]


def test_a_resaved_file_keeps_equal_rows_until_the_original_comes(program, monkeypatch):
    monkeypatch.setattr(device_files, "CHUNK_ROWS", 1)
    resaved = vue("17:43", "17:43", "21:00", day="8/15/22")
    result = load(program, resaved)
    assert story(result) == (3, 3, 0, 1, {})
    assert "no seconds" in " ".join(result.warnings)
    assert story(load(program, resaved))[:3] == (3, 0, 3)

    original = vue("17:43:05", "17:43:50", "21:00:30", day="2022-08-15")
    result = load(program, original, dry_run=True)
    assert (result.created, result.updated, result.flagged) == (0, 3, 1)
    batch = loaded(program, original)
    assert story(load(program, resaved))[:3] == (3, 0, 3)
    exact = [(False, False), (False, False), (False, True)]
    assert detections(program, "seconds_lost", "false_detection") == exact
    undo(batch)
    assert detections(program, "seconds_lost", "false_detection") == [(True, f) for _, f in exact]


def test_deployments_place_detections_whenever_they_are_entered(program):
    for day in ("04-30", "05-14", "06-02", "07-01"):
        load(program, vue("20:00:01", day=f"2024-{day}"))
    add(program, "sites", name="Dam", river_km=209)
    at = {"receiver": "VR2W-100001", "site": "Dam"}
    first = add(program, "deployments", **at, deployed_at="2024-05-01 08:00")
    at["site"] = "Mouth"
    add(
        program,
        "deployments",
        **at,
        deployed_at="2024-06-01",
        recovered_at="2024-06-02",
        river_km=0,
    )
    nowhere = (None, None)
    assert detections(program, "site", "river_km") == [nowhere, ("Dam", 209), ("Mouth", 0), nowhere]
    assert detections(program, "time", site="dam") == ["2024-05-14T20:00:01Z"]
    with pytest.raises(RefusedError, match="overlaps"):
        change(first, recovered_at="2024-06-01 12:00")
    void(first)
    assert detections(program, site="dam") == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (vue(*(f"10:00:{n:02d}" for n in range(60))) * 2, "limit of 10 rows"),
        (vue("10:00:01") + "x" * 2**21, "limit of 1 MB"),
        (vue("10:00:01") + '"open\n' + "2024-05-14 10:00:02,1,A-1\n", "quotation mark"),
        (vue("10:00:01") + "2024-05-14 10:00:02,1,A-1,,,1,5,m,,35,-77\n", "more cells"),
        (vue("25:00:01"), "not a date"),
        ("a,b\n1,2\n", "none of these formats"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused_whole_with_its_cause(program, monkeypatch, content, cause):
    monkeypatch.setattr(DETECTIONS, "most_rows", 10)
    assert cause in load(program, content, kind="detections").errors[0].message
    assert not detections(program)
