"""What goes out: records, templates, and the tables for analysts."""

import datetime as dt
import io
import zipfile

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.exports.records import export_rows, write_workbook
from tests.support.importing import exported, load
from tests.support.kinds import ROWS, add_one_of_each
from tests.support.records import add, add_all, make_program

RIVER = "/programs/river"


def dumps(program, name):
    kind = KINDS[name]
    return sorted(repr(kind.dump(record)) for record in kind.records(program))


def as_workbook(program, name):
    file, kind = io.BytesIO(), KINDS[name]
    write_workbook(file, name, export_rows(kind, kind.records(program), True), kind)
    return file.getvalue()


def export(*arguments):
    output, notes = io.StringIO(), io.StringIO()
    call_command("export", *arguments, "--program=river", stdout=output, stderr=notes)
    return output.getvalue().splitlines(), notes.getvalue().splitlines()


@pytest.mark.slow
def test_every_kind_goes_through_a_workbook_unchanged(program):
    add_one_of_each(program)
    copy = make_program("copy")

    for name in ROWS:
        assert load(copy, as_workbook(program, name)).errors == []

    assert {name: dumps(copy, name) for name in KINDS} == {n: dumps(program, n) for n in KINDS}
    sheet = zipfile.ZipFile(io.BytesIO(as_workbook(program, "samples")))
    assert b"<f>" not in sheet.read("xl/worksheets/sheet1.xml")


TEXT = st.text("=+-@'\",;\t\n _x0DNAé1.<&", max_size=8)
CODES = st.text("0189A-E.", min_size=1, max_size=6)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=8)
@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "date": st.dates(dt.date(1850, 1, 1), dt.date(2200, 1, 1)),
                "tag": CODES,
                "length_mm": st.floats(1, 10_000),
                "pit": st.integers(0, 2**38 - 1).map(lambda number: f"985.{number:012d}"),
                "site": TEXT,
                "notes": TEXT,
            }
        ),
        min_size=3,
        max_size=8,
    )
)
def test_any_releases_come_back_the_same_by_either_format(program, rows):
    with transaction.atomic():
        add_all(program, "releases", rows)
        for way in (exported, as_workbook):
            copy = make_program(way.__name__.replace("_", "-"))
            assert load(copy, way(program, "releases")).errors == []
            assert dumps(copy, "releases") == dumps(program, "releases")
        transaction.set_rollback(True)


def test_downloads_have_the_pages_filters_and_the_readers_columns(program, page_as):
    for tag, fate in (("T1", "harvested"), ("T2", "released")):
        add(program, "returns", tag=tag, date="2024-06-01", fate=fate, angler_name="A Placeholder")
    analyst, copy = page_as("analyst"), make_program("copy")

    load(
        copy, analyst.get(f"{RIVER}/records/returns.xlsx?fate=released").getvalue(), kind="returns"
    )

    assert [(r.tag, r.angler_name) for r in KINDS["returns"].records(copy)] == [("T2", "")]
    assert analyst.get(f"{RIVER}/records/anglers.xlsx").status_code == 403
    assert len(export("returns", "--set=fate=released")[0]) == 2
    with pytest.raises(CommandError, match="no filter"):
        export("returns", "--set=fat=released")


@pytest.mark.slow
def test_every_blank_template_is_recognised_as_its_kind(program, page_as):
    manager = page_as("manager")
    assert manager.get(f"{RIVER}/downloads/").status_code == 200
    for name, suffix in [*((name, "csv") for name in (*KINDS, *DEVICE_KINDS)), ("fish", "xlsx")]:
        report = load(
            program, manager.get(f"{RIVER}/downloads/templates/{name}.{suffix}").getvalue()
        )

        assert (report.kind, report.errors, report.read) == (name, [], 0)


def test_the_catch_table_has_the_zeros_that_mean_something(program):
    runs = "A,2024-05-01,Dam,600,\nB,2024-05-02,Dam,600,\nC,2024-05-03,Dam,600,Gar\n"
    load(program, "sample,date,site,effort_s,target_species\n" + runs)
    load(program, "sample,species,count\nA,Striped Bass,2\nA,Striped Bass,1\nA,Gar,4\n")

    lines, notes = export("catch-table")

    assert [(line[0], *line.split(",")[-3:-1]) for line in lines[1:]] == [
        ("A", "Gar", "4"),
        ("A", "Striped Bass", "3"),
        ("B", "Gar", "0"),
        ("B", "Striped Bass", "0"),
        ("C", "Gar", "0"),
    ]
    assert notes == ["Left out, rows for samples aimed at another species: 1"]


@pytest.fixture(params=[1, 100])
def tagged(program, request, monkeypatch):
    monkeypatch.setattr("analysis.tables.tagging._FISH_AT_ONCE", request.param)
    releases = [*(f"T{n},2021-04-01" for n in range(1, 6)), "T6,2023-04-01"]
    load(program, "\n".join(["tag,date", *releases]), kind="releases")
    returns = ["T1,2021-06-01,kept", "T2,2022,released", "T2,2023-06-01,kept", "X,2023-06-01,kept"]
    load(program, "\n".join(["tag,date,fate", *returns]))
    recaptures = "R,2022-05-01,Dam,yes,T3,\nR,2022-05-01,Dam,yes,T4,died\n"
    load(program, "sample,date,site,recapture,tag,fate\n" + recaptures, kind="fish")


@pytest.mark.slow
def test_the_recovery_matrix_counts_each_fish_once(tagged):
    lines, notes = export("recovery-matrix")

    assert lines == [
        "release_period,released,2021,2022,2023",
        "2021,5,1,1,0",
        "2022,0,,0,0",
        "2023,1,,,0",
    ]
    assert "Left out, returns that match no release: 1" in notes
    assert export("recovery-matrix", "--set=fate=harvested")[0][1] == "2021,5,1,0,0"
    by_month = export("recovery-matrix", "--set=period=month")[0]
    assert (by_month[0][-13:], by_month[1][:16], by_month[1][-2:]) == (
        "month_unknown",
        "2021-04,5,0,0,1,",
        ",1",
    )


def test_capture_histories_for_mark(tagged, page_as):
    assert export("capture-histories")[0] == [
        "/* LDLD, 3 occasions, 2021 to 2023, 1 group */",
        "110000 1;",  # T1, harvested in its first year
        "101000 -1;",  # T4, which died when it was recaptured
        "101000 1;",
        "100001 1;",  # T2
        "100000 1;",
        "000010 1;",
    ]
    live = page_as("analyst").get(f"{RIVER}/downloads/tables/capture-histories/?encounters=live")
    assert live.content.decode().splitlines()[1:] == ["110 -1;", "110 1;", "100 3;", "001 1;"]


def test_months_that_nobody_sampled_are_no_occasions(tagged, program):
    load(program, "sample,date,site\nEmpty,2022-11-01,Dam\n", kind="samples")
    load(program, "tag,date,fate\nT5,2022-04-20,kept\nT3,2022,kept\n")
    lines, notes = export("capture-histories", "--set=period=month")

    assert lines == [
        "/* LDLD, 4 occasions, 2021-04 to 2023-04, 1 group */",
        "/* Occasions: 2021-04 2022-05 2022-11 2023-04 */",
        "/* Intervals in years: 1.083 0.5 0.4167 0.4167 */",
        "/* No sampling, so fix p at 0, on occasions: 4 */",
        "11000000 2;",  # T1, and T5, which was harvested just before the second occasion
        "10100000 -1;",
        "10000001 1;",
        "00000010 1;",
    ]
    assert "Left out, fish harvested in no known month: 1" in notes  # T3
    ranges = "--set=occasions=2021-04-01; 2022-04-01 to 2022-12-01"
    assert export("capture-histories", ranges, "--set=encounters=live")[0][3:] == [
        *("11 -1;", "11 1;", "10 3;")
    ]


def test_histories_with_groups_covariates_and_ids(program):
    fish = "F1,2021-04-01,female,410.5\nM1,2021-04-01,male,380\nM2,2021-04-01,male,\n"
    load(program, "tag,date,sex,length_mm\n" + fish, kind="releases")
    load(
        program, "sample,date,site,recapture,tag,fate\nR,2022-04-01,Dam,yes,M1,died\n", kind="fish"
    )
    chosen = ("encounters=live", "groups=sex", "covariates=length", "ids=yes")
    lines, notes = export("capture-histories", *(f"--set={each}" for each in chosen))

    assert lines == [
        "/* LLLL, 2 occasions, 2021 to 2022, 2 groups */",
        "/* Occasions: 2021 2022 */",
        "/* Intervals in years: 1 */",
        "/* Groups: female, male */",
        "/* Covariates, at release: length_mm */",
        "/* M1 */ 11 0 -1 380;",
        "/* F1 */ 10 1 0 410.5;",
    ]
    assert notes == ["Left out, fish with no length at release: 1"]
    for by, name in (("waterbody", "no waterbody"), ("site", "no site"), ("origin", "other")):
        assert f"/* Groups: {name} */" in export("capture-histories", f"--set=groups={by}")[0]


def test_a_study_of_recoveries_alone_keeps_every_period(program):
    load(program, "tag,date\nT1,2021-04-01\nT2,2021-04-01\n", kind="releases")
    load(program, "tag,date,fate\nT1,2023-02-01,kept\n")
    head = "/* LDLD, 3 occasions, 2021 to 2023, 1 group */"
    assert export("capture-histories")[0] == [head, "100001 1;", "100000 1;"]


@pytest.mark.parametrize("name", ["recovery-matrix", "capture-histories"])
def test_tables_with_no_releases_and_with_no_returns(program, name):
    with pytest.raises(CommandError, match="No Striped Bass has been tagged"):
        export(name)

    add(program, "releases", tag="T1", date="2024-04-01")
    assert export(name)[0][1] in ("2024,1,0", "10 1;")
