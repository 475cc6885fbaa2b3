"""Translations, joined columns, a choice of rows, filling down, time zones and metres."""

import datetime as dt

import pytest
from django.core.management import call_command

from fieldlog.exchange.models import SavedMapping
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release, Return
from fieldlog.telemetry.models import Deployment, Detection
from tests.support.importing import load, sheet, stored

CODED = "Tag,Date,Fate\n1,2023-04-15,C\n2,2023-04-15,c\n3,2023-04-15,NA\n4,2023-04-15,released\n"


def test_gear_codes_are_listed_once_and_translated(program):
    (error,) = load(program, sheet("gear-codes")).errors
    assert "“BE” (2 rows), “AN” (1 row)" in error.message
    assert "--translate gear:" in error.message

    load(program, sheet("gear-codes"), translations={"gear": {"be": "ef", "AN": "angling"}})
    assert stored(Sample, "gear") == ["electrofishing", "electrofishing", "hook_and_line"]


def test_skipping_every_row_of_a_value_is_said_plainly(program):
    report = load(program, CODED, skip_invalid=True, dry_run=True)
    assert "in the column Fate is skipped: “C” (2 rows)" in report.warnings[0]

    load(program, CODED, translations={"fate": {"C": "harvested", "NA": "unknown"}})
    assert stored(Return, "fate") == ["harvested", "harvested", "unknown", "released"]


def test_joined_columns_refuse_half_a_code_and_leave_a_labels_parts_read(program):
    text = "Date,Site,Colour,Tag No\n2024-05-01,Dam,Y,7\n2024-05-01,Dam,,8\n2024-05-01,Dam,,\n"
    mapping = {"tag": "{Colour}-{Tag No}", "sample": "{Site}/{Date}"}
    report = load(program, text, kind="fish", mapping=mapping, skip_invalid=True)

    assert [(error.row, error.column) for error in report.errors] == [(3, "Colour and Tag No")]
    assert stored(Fish, "sample__name", "tag") == [
        ("Dam/2024-05-01", "Y-7"),
        ("Dam/2024-05-01", ""),
    ]


def test_rows_are_chosen_after_filling_down_and_an_empty_sample_stays_empty(program):
    text = (
        "Date,Site,Species,TL (mm)\n2024-05-01,Dam,Bluegill,100\n2024-05-02,Cove,,110\n"
        ",,,120\n2024-05-03,,,\n"
    )
    report = load(program, text, fill_down=["date", "site", "species"], where={"site": ["cove"]})

    assert stored(Fish, "species__name", "length_mm") == [("Bluegill", 110), ("Bluegill", 120)]
    assert stored(Sample, "name") == ["2024-05-02 Cove", "2024-05-03 Cove"]
    assert report.skipped["not among the chosen rows"] == 1


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"where": {"Tag": ["9"]}}, "No row has “9”"),
        ({"where": {"Lake": ["9"]}}, "no column “Lake”"),
        ({"fill_down": ["sector"]}, "No column is read as sector"),
        ({"translations": {"fat": {"C": "kept"}}}, "no field “fat”"),
        ({"mapping": {"tag": "{Tag}-{Other}"}}, "no column “Other”"),
        ({"time_zone": "Central"}, "no time zone “Central”"),
    ],
)
def test_a_mistaken_option_is_named(program, options, said):
    assert said in load(program, CODED, kind="returns", **options).errors[0].message


def test_a_headings_zone_comes_before_the_users(program):
    load(program, sheet("deployments-utc"), time_zone="America/Denver")
    load(program, "receiver,site,deployed_at\n2,Dam,2023-04-11 07:00\n", time_zone="America/Denver")

    assert stored(Deployment, "deployed_at") == [
        dt.datetime(2023, 4, 11, hour, tzinfo=dt.UTC) for hour in (7, 13)
    ]


def test_a_devices_table_takes_the_options_too(program):
    text = (
        "time,receiver,A,B,Keep\n2023-04-11 08:15:02,x,A69-1,7,n\n2023-04-11 08:16:02,,A69-1,8,y\n"
    )
    load(
        program,
        text,
        kind="detections",
        mapping={"transmitter": "{A}-{B}"},
        where={"Keep": ["Y"]},
        fill_down=["receiver"],
        translations={"receiver": {"X": "140011"}},
        time_zone="America/Denver",
    )
    assert list(Detection.objects.values_list("time", "receiver", "transmitter")) == [
        (dt.datetime(2023, 4, 11, 14, 16, 2, tzinfo=dt.UTC), "140011", "A69-1-8")
    ]


def test_metres(program):
    load(program, sheet("releases-metres"))
    assert stored(Release, "length_mm") == [1420, 1180, 1070]


def test_a_reachs_length_in_metres_is_no_fishs(program):
    runs = load(program, "Sample,Date,Site,Length (m)\nA,2024-05-01,Dam,100\n")
    assert (runs.kind, runs.created) == ("samples", 1)

    load(program, "Sample,Length (m),TL (mm)\nA,100,300\n")
    assert stored(Fish, "length_mm") == [300]


def test_the_options_are_saved_with_a_mapping_and_an_older_mapping_still_opens(program, tmp_path):
    file, header = tmp_path / "returns.csv", "A,B,Date,Fate,Use\n"
    file.write_text(f"{header}Y,1,2023-04-15,C,y\n")
    options = ["--map", "tag={A}-{B}", "--translate", "fate:C=kept", "--where", "Use=y"]
    options += ["--fill-down", "date", "--time-zone", "UTC", "--save-mapping", "Ours"]
    call_command("import", str(file), "--program", "river", *options)
    load(program, f"{header}Y,2,2023-04-16 02:00,C,n\nY,3,,C,y\n")

    day = dt.date(2023, 4, 15)  # 02:00 UTC is 21:00 the day before in Chicago
    assert stored(Return, "tag", "date", "fate") == [(t, day, "harvested") for t in ("Y-1", "Y-3")]

    older = {"kind": "returns", "mapping": {"tag": "B"}, "ignored": [], "missing": []}
    SavedMapping.objects.update(options={**older, "date_order": None, "decimal": None})
    assert load(program, f"{header}Y,4,2023-04-15,kept,n\n").created == 1
