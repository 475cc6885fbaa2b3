"""Sheets in their users' own words and shapes."""

import datetime as dt
import io
import random
import zipfile

import pytest
from django.core.management import call_command

from fieldlog.core.models import Species
from fieldlog.core.records.registry import KINDS
from fieldlog.lab.models import AgeRead, CatchAtAge, Gonad
from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import counts, load, workbook
from tests.support.records import change

ONE_SAMPLE = {"sample": "A", "date": "2024-05-01", "site": "Dam"}
FLAT = (
    "Sample ID,Sample Date,Station,Effort (minutes),Species,TL (in),Wt (lbs),Tag No.\n"
    "A,5/1/2024,007,10,Striped Bass,10,1,0042\n"
    "A,,,,Gar,20,,\n"
    "B,5/15/2024,Bend,12,,,,\n"
    "C,5/16/2024,Bend,10,No fish,,,\n"
)


def values(model, *names):
    return list(model.objects.filter(voided_at=None).order_by("pk").values_list(*names))


def test_a_flat_sheet_in_other_words_and_units_is_samples_and_fish(program):
    report = load(program, FLAT)

    assert (report.kind, report.errors, counts(report)) == ("fish", [], (2, 0, 0))
    assert values(Sample, "name", "site__name", "effort_s") == [
        ("A", "007", 600),
        ("B", "Bend", 720),
        ("C", "Bend", 600),
    ]
    assert values(Fish, "sample__name", "count", "length_mm", "length_type", "weight_g", "tag") == [
        ("A", 1, 254, "total", 453.59237, "0042"),
        ("A", 1, 508, "total", None, ""),
    ]
    assert values(Species, "name") == [("Striped Bass",), ("Gar",)]
    assert counts(load(program, FLAT)) == (0, 0, 2)


def test_the_same_flat_sheet_again_does_not_undo_corrections_to_its_samples(program):
    load(program, FLAT)
    change(Sample.objects.get(name="A"), sample="A1")
    change(Sample.objects.get(name="B"), effort_s=700)

    assert load(program, FLAT + "D,5/17/2024,Bend,10,Striped Bass,9,,\n").created == 1

    assert values(Sample, "name", "effort_s") == [("A1", 600), ("B", 700), ("C", 600), ("D", 600)]


def test_without_labels_each_date_site_and_run_is_a_sample(program):
    rows = (
        "date,site,run,length_mm\n2024-05-01,Dam,1,300\n2024-05-01,Dam,2,310\n2024-05-01,dam,1,5\n"
    )

    load(program, rows)

    labels = [name for (name,) in values(Fish, "sample__name")]
    assert labels == ["2024-05-01 Dam run 1", "2024-05-01 Dam run 2", "2024-05-01 Dam run 1"]


def test_rows_that_disagree_about_their_sample_are_refused(program):
    report = load(program, FLAT.replace("A,,,,Gar", "A,,,15,Gar"))

    assert (report.errors[0].row, report.errors[0].column) == (3, "Effort (minutes)")
    assert not Sample.objects.exists()


def test_a_sample_whose_only_fish_is_refused_is_not_left_as_a_zero_catch(program):
    load(program, FLAT.replace("12,,,,", "12,Striped Bass,l2,,"), skip_invalid=True)

    assert values(Sample, "name") == [("A",), ("C",)]


def test_next_years_sheet_cannot_move_a_sample_by_reusing_its_label(program):
    load(program, FLAT)

    report = load(program, "sample,date,site,species,length_mm\nA,2025-05-01,007,Shad,99\n")

    assert "another label" in report.errors[0].message


def test_a_sample_that_is_set_keeps_its_date(program):
    load(program, "length_mm\n300\n", constants=ONE_SAMPLE)

    report = load(program, "date,species,length_mm\n2020-01-01,Gar,9\n", constants={"sample": "A"})

    assert (report.created, values(Sample, "date")) == (1, [(dt.date(2024, 5, 1),)])


@pytest.mark.parametrize(
    ("heading", "cause"),
    [("Length", "not stated"), ("FL", "not stated"), ("Weight (oz)", "unit, oz, is not")],
)
def test_a_unit_is_never_guessed(program, heading, cause):
    assert cause in load(program, f"{heading},sex\n12,F\n", constants=ONE_SAMPLE).errors[0].message


def test_codes_for_not_measured(program):
    sheet = "species,count,length_mm,weight_g,age\n,1,-999,0.0,0\n,1,0,9999,\nNo fish,0,,,\n"

    assert load(program, sheet, constants=ONE_SAMPLE).errors[0].column == "length_mm"
    report = load(program, sheet, constants=ONE_SAMPLE, missing=["0", "9999"])

    found = values(Fish, "count", "length_mm", "weight_g", "age")
    assert found == [(1, None, None, 0), (1, None, None, None)]
    assert report.skipped == {"“no fish” in a sample with fish": 1}


def test_units_in_a_row_of_their_own(program):
    load(program, "sex,length,weight\n,cm,kg\nF,30,0.3\n", constants=ONE_SAMPLE)

    assert values(Fish, "length_mm", "weight_g") == [(300, 300)]


@pytest.mark.parametrize(
    "text",
    [
        "Age,2023,2024,Total\n2,40,NA,40\n3,0,7,7\nTotal,40,7,47\n",
        "Catch at age\n\n,X2023,X2024\n2,40,\n3,0,7\n",
        "year,age 2,age 3\n2023,40,0\n2024,,7\n",
    ],
)
def test_catch_at_age_across_and_down(program, text):
    assert load(program, text).errors == []

    found = sorted(values(CatchAtAge, "year", "age", "count"))
    assert found == [(2023, 2, 40), (2023, 3, 0), (2024, 3, 7)]


def test_a_bad_cell_of_a_wide_table_is_named_by_its_own_column(program):
    shares = load(program, "age,2023,2024\n2,40,0.4\n").errors[0]
    plus_group = load(program, "year,2,3+\n2024,40,5\n").errors[0]

    assert (shares.row, shares.column, "3+" in plus_group.message) == (2, "2024", True)


def test_a_column_for_each_reader(program):
    load(program, "Specimen,TL,JS,MK\nV1,18,3,4\nV2,20,5,\n", kind="age-reads")

    found = values(AgeRead, "specimen__name", "reader", "age")
    assert found == [("V1", "JS", 3), ("V1", "MK", 4), ("V2", "JS", 5)]


def test_numbered_specimens_are_neither_doubled_nor_overwritten(program):
    sheet = "reader1,reader2\n2,2\n3,4\n"
    first = load(program, sheet, name="ages.csv")

    assert counts(load(program, sheet, name="copy.csv")) == (0, 0, 4)
    assert load(program, sheet.replace("4", "3"), name="ages.csv").refused
    assert load(program, sheet.replace("4", "3"), replaces=[first.number]).updated == 1
    assert values(AgeRead, "specimen__name", "age")[2:] == [("ages-2", 3), ("ages-2", 3)]


def test_a_mended_read_goes_to_the_specimen_that_it_was_numbered_as(program):
    refused = load(program, "reader1,reader2\n2,2\n3,x\n", skip_invalid=True).source.refused_rows

    assert counts(load(program, refused.replace(",x", ",4"))) == (1, 0, 1)
    assert values(AgeRead, "specimen__name", "age")[-1] == ("test-2", 4)


def test_a_workbook_reads_as_its_cells_are_typed(program):
    rows = [
        ["Spring survey"],
        [],
        ["sample", "date", "site", "length_cm", "weight_g", "pit"],
        [1, dt.date(2024, 5, 2), "007", 1.234, "18,5", 985121030333183],
        [1, dt.date(2024, 5, 2), "007", "ten", None, 985.11300454831],
    ]

    report = load(program, workbook(Notes=[["By the crew"]], Fish=rows), skip_invalid=True)

    assert (report.errors[0].row, report.errors[0].column) == (5, "length_cm")
    assert values(Fish, "sample__name", "sample__date", "length_mm", "weight_g", "pit") == [
        ("1", dt.date(2024, 5, 2), 12.34, 18.5, "3D9.1C2DF852FF")
    ]


def test_zeros_that_a_cell_only_shows_survive(program):
    rows = [["tag", "date", "length_mm"], [(42, "0000"), dt.date(2024, 5, 2), (90, "000")]]

    load(program, workbook(Tagged=rows), kind="releases")

    assert values(KINDS["releases"].model, "tag", "length_mm") == [("0042", 90)]


def test_the_user_chooses_among_sheets(program):
    sheets = {year: [["year", "age", "count"], [int(year), 2, 5]] for year in ("2023", "2024")}

    assert "--sheet" in load(program, workbook(**sheets)).errors[0].message
    assert load(program, workbook(**sheets), sheet="2024").created == 1
    assert values(CatchAtAge, "year") == [(2024,)]


def test_a_workbook_that_unpacks_to_an_absurd_size_is_refused(program, monkeypatch):
    monkeypatch.setattr("fieldlog.exchange.readers.workbook.MOST_UNPACKED_BYTES", 2**20)
    packed = io.BytesIO(workbook(Fish=[["sample"]]))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 3 * 2**20)

    assert "unpacks to 3 MB" in load(program, packed.getvalue()).errors[0].message


@pytest.mark.slow
def test_a_cell_in_the_far_corner_does_not_take_all_memory(program):
    rows = {0: ["year", "age", "count"], 1_048_575: [None] * 16_383 + ["x"]}

    assert "far outside" in load(program, workbook(Ages=rows)).errors[0].message


@pytest.mark.slow
def test_damaged_workbooks_give_a_reading_or_an_error(program):
    whole = workbook(Ages=[["year", "age", "count"], [2024, 2, 5]])
    chance = random.Random(5)
    for _ in range(12):
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(packed, "w") as new:
            for name in old.namelist():
                part = bytearray(old.read(name))
                if chance.random() < 0.3:
                    part[chance.randrange(len(part))] = chance.randrange(256)
                new.writestr(name, bytes(part))
        data = packed.getvalue()[: chance.choice([None, None, None, 2000])]

        report = load(program, data, dry_run=True)

        assert report.errors or report.created == report.read


@pytest.mark.slow
def test_any_table_of_known_words_gives_a_reading_or_an_error(program):
    chance = random.Random(7)
    odd = ["", "NA", "0", "1", "-3", "2024", "1,5", "2024-05-01", "5/6/07", "²", "Total", "=1", "F"]
    for kind in [*KINDS.values(), *[KINDS["fish"]] * 20]:
        spare = [
            *kind.by_name,
            "date",
            "site",
            "day",
            "month",
            "year",
            "run",
            "2024",
            "reader1",
            "",
        ]
        header = [c.name for c in kind.columns if c.required] + chance.sample(spare, 3)
        rows = [header, *(chance.choices(odd, k=len(header)) for _ in range(4))]
        text = "\n".join(";".join(row) for row in rows)

        report = load(program, text, kind=chance.choice([kind.name, None]), skip_invalid=True)

        accounted = sum(counts(report)) + sum(report.skipped.values())
        assert report.errors if report.refused else accounted >= report.read


def test_a_saved_mapping_is_used_for_the_same_headings(program, tmp_path):
    (tmp_path / "runs.csv").write_text("UID,date,loc,effort\n1,5/15/2014,196,10\n")
    maps = ["--map=sample=UID", "--map=site=loc", "--map=effort_min=effort", "--save-mapping=Runs"]
    call_command("import", tmp_path / "runs.csv", "--program=river", *maps)

    report = load(program, "uid;Date;LOC;Effort\n2;2014-05-16;200;5\n")

    assert values(Sample, "name", "site__name", "effort_s")[1] == ("2", "200", 300)
    assert report.warnings == ["The saved mapping “Runs” was used."]


def run(shared, name, arguments):
    file = shared / "samples" / "survey" / name
    call_command("import", file, "--program=river", *arguments.split(), stdout=io.StringIO())


@pytest.mark.slow
def test_striped_bass_in_inches(program, shared):
    run(
        shared,
        "StripedBass3.csv",
        "--map length_in=tl --set sample=A --set date=2003-06-01 --set site=VA",
    )

    assert (Fish.objects.count(), Fish.objects.exclude(age=None).count()) == (1201, 256)
    assert values(Fish, "length_mm")[0] == (457.2,)


@pytest.mark.slow
def test_striped_bass_read_twice(program, shared):
    run(shared, "StripedBass4.csv", "")

    assert [AgeRead.objects.filter(reader=r).count() for r in ("reader1", "reader2")] == [1202] * 2
    assert AgeRead.objects.values("specimen").distinct().count() == 1202


@pytest.mark.slow
def test_rockfish_as_fish_and_as_gonads(program, shared):
    run(shared, "YERockfish.csv", "--kind fish --map length_cm=length --set site=Oregon")
    run(
        shared,
        "YERockfish.csv",
        "--kind gonads --map length_cm=length --map macroscopic_stage=maturity",
    )

    assert (Fish.objects.count(), Gonad.objects.exclude(macroscopic_stage="").count()) == (158, 148)
    assert values(Fish, "sample__date", "length_mm")[0] == (dt.date(2003, 9, 2), 310)


@pytest.mark.slow
def test_ruffe_with_the_date_in_three_columns(program, shared):
    run(shared, "RuffeSLRH92.csv", "--map length_mm=length --map weight_g=weight")

    assert Fish.objects.count() == 738
    assert values(Fish, "sample__date", "sample__site__name")[0] == (dt.date(1992, 4, 23), "160170")


@pytest.mark.slow
def test_steelhead_in_a_workbook_with_summary_rows(program, shared):
    maps = "--map site=FacilityName --map length_cm=Forklgth --map weight_lb=Weight"
    run(shared, "Denil_2018_19.xlsx", maps)

    codes = [pit for (pit,) in values(Fish, "pit")]
    assert (len(codes), len(set(codes) - {""}), codes.count("")) == (118, 107, 8)
