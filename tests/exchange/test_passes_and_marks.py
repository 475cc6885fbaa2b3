from collections import Counter

import pytest

from fieldlog.core.accounts.access import Actor
from fieldlog.core.records import own_field_kind
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import counts, exported, load, stored
from tests.support.records import add, change, make_program

PASSES = """\
date,site,Pass,species,length_mm
2024-05-01,A,Pass 1,Trout,100
2024-05-01,A,Pass 1,Trout,110
2024-05-01,A,Pass 2,Trout,120
2024-05-01,A,Pass 3,No fish,
"""
LABELLED = "sample," + PASSES.replace("2024", "S1,2024")
MORE = "2024-06-01,B,Pass 1,Trout,130\n"
CLIPS = "date,site,length_mm,{}\n2024-05-01,A,100,{}\n2024-05-01,A,100,{}\n"


def catches():
    live = Sample.objects.filter(voided_at=None).order_by("date", "pass_number", "pk")
    return [(s.pass_number, sum(f.count for f in s.fish.filter(voided_at=None))) for s in live]


def marks():
    return stored(Fish, "mark_given", "mark_seen")


def said(report):
    return " ".join([*(error.message for error in report.errors), *report.warnings])


@pytest.mark.slow
def test_a_real_survey_needs_no_mapping(program, shared):
    report = load(program, shared / "samples/survey/stream-passes.csv")
    assert (report.errors, report.created) == ([], 1643)
    reach = Sample.objects.filter(site__name="Red.LittleBear", date="2013-06-10")
    assert sorted(
        reach.values_list("pass_number", "effort_s", "reach_length_m", "reach_width_m")
    ) == [
        (1, 2049, 100, 1.9),
        (2, 1188, 100, 1.9),
        (3, 646, 100, 1.9),
    ]
    fish = Fish.objects.filter(sample__in=reach, species__name="Brook Trout")
    assert Counter(fish.values_list("sample__pass_number", flat=True)) == {1: 73, 2: 13, 3: 4}


@pytest.mark.parametrize(
    "sheet",
    [
        PASSES,
        LABELLED,
        PASSES.replace(",Pass,", ",PassNumber,").replace("Pass 1", "1st", 1),
        "date,site,species,Pass 1,Pass 2,3rd pass,Pass 4\n2024-05-01,A,Trout,2,1,0,\n",
    ],
)
def test_each_pass_is_a_sample_once(program, sheet):
    assert not load(program, sheet).errors
    assert catches() == [(1, 2), (2, 1), (3, 0)]
    assert counts(load(program, sheet))[:2] == (0, 0)
    assert catches() == [(1, 2), (2, 1), (3, 0)]


def test_counts_by_pass_are_corrected(program):
    sheet = "date,site,species,Pass 1,Pass 2\n2024-05-01,A,Trout,9,{}\n2024-05-01,A,Dace,4,4\n"
    first = load(program, sheet.format(2))
    assert "corrected copy" in said(load(program, sheet.format(3)))
    assert not load(program, sheet.format(3), replaces=[first.number]).errors
    assert catches() == [(1, 13), (2, 7)]


def test_runs_are_replicates_beside_passes(program):
    rows = "2024-05-01,A,1,1,100\n2024-05-01,A,1,2,110\n2024-05-01,A,2,1,120\n"
    load(program, f"date,site,Haul,Pass No,length_mm\n{rows}")
    load(program, "date,site,Run,length_mm\n2024-06-01,A,1,100\n2024-06-01,A,2,110\n")
    load(program, "date,site,Pass,length_mm\n2024-07-01,A,up,100\n2024-07-01,A,down,110\n")
    assert stored(Sample, "pass_number") == [1, 2, 1, None, None, None, None]


def test_passes_may_come_in_one_file_after_another(program):
    head, *rows = LABELLED.splitlines(keepends=True)
    for some in (rows[:2], rows[2:3], rows):
        assert not load(program, "".join([head, *some])).errors
    assert catches() == [(1, 2), (2, 1), (3, 0)]


def test_a_sheet_of_samples_and_one_of_fish_may_share_a_surveys_id(program):
    load(program, "sample,date,site,pass,effort_s\nS1,2024-05-01,A,1,900\nS1,2024-05-01,A,2,700\n")
    load(program, "sample,pass,length_mm\nS1,2,100\n")
    assert catches() == [(1, 0), (2, 1)]


@pytest.mark.parametrize("again", [PASSES, PASSES + MORE])
def test_samples_that_were_runs_get_their_passes(program, again):
    assert "--map pass=Pass" in said(load(program, PASSES, mapping={"run": "Pass"}))
    assert catches() == [(None, 2), (None, 1), (None, 0)]
    change(Sample.objects.order_by("pk").first(), sample="Renamed")
    report = load(program, again)
    assert catches()[:3] == [(1, 2), (2, 1), (3, 0)]
    assert Fish.objects.count() == 3 + (again != PASSES)
    undo(Import.objects.get(pk=report.number), Actor.command_line("import", "undo"))
    assert catches() == [(None, 2), (None, 1), (None, 0)]


@pytest.mark.parametrize("sheet", [PASSES, LABELLED])
def test_passes_that_were_one_sample_are_parted_only_when_told(program, sheet):
    first = load(program, sheet, ignored=["Pass"])
    assert f"--replaces {first.number}" in said(load(program, sheet))
    assert catches() == [(None, 3)]
    assert not load(program, sheet, replaces=[first.number]).errors
    assert catches() == [(1, 2), (2, 1), (3, 0)]
    assert counts(load(program, sheet)) == (0, 0, 3)


def test_passes_with_like_catches_keep_their_samples_when_replaced(program):
    rows = (f"2024-05-01,A,{n},{mm}\n" for n in (1, 2) for mm in (100, 110, 120 + n))
    sheet = "date,site,pass,length_mm\n" + "".join(rows)
    first, before = load(program, sheet), stored(Sample, "pk")
    assert not load(program, sheet.replace(",A,", ",B,"), replaces=[first.number]).errors
    assert stored(Sample, "pk", "site__name") == [(pk, "B") for pk in before]


def test_a_pass_that_the_office_corrected_stays(program):
    sheet = "sample,date,site,pass,length_mm\nS1,2024-05-01,A,1,100\n"
    load(program, sheet)
    change(Sample.objects.get(), **{"pass": 2})
    assert counts(load(program, sheet)) == (0, 0, 1)
    assert catches() == [(2, 1)]


def test_an_own_field_keeps_its_name_until_it_is_renamed(program, monkeypatch):
    monkeypatch.setattr(own_field_kind, "_refuse_if_taken", lambda *_: None)  # It came first.
    field = add(program, "fields", kind="samples", name="pass", type="text")
    load(program, PASSES)
    assert catches() == [(None, 2), (None, 1), (None, 0)]
    load(program, PASSES, mapping={"builtin_pass": "Pass"})
    assert catches() == [(1, 2), (2, 1), (3, 0)]
    load(program, PASSES + MORE)
    change(field, name="old_pass")
    assert not load(program, PASSES + MORE).errors
    assert catches() == [(1, 2), (2, 1), (3, 0), (1, 1)]


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (PASSES.replace("Pass 1,Trout,110", ",Trout,110"), "--fill-down pass"),
        (PASSES.replace("Pass 2", "Pass 21"), "20"),
        (PASSES.replace("Pass 2", "0"), "20"),
        (PASSES.replace("Pass 2", "extra"), "extra"),
        ("date,site,species,effort_s,Pass 1,Pass 2\n2024-05-01,A,Trout,900,5,2\n", "which pass"),
        ("date,site,species,Pass 1,Pass 2\n2024-05-01,A,Trout,5,x\n", "read as counts"),
        ("date,site,species,Pass 1\n2024-05-01,A,Trout,95\n2024-05-01,A,Trout,90\n", "as counts"),
        ("date,site,species,P1,P2\n2024-05-01,A,Trout,5,2\n", "count"),
    ],
)
def test_unclear_passes_are_refused(program, sheet, words):
    report = load(program, sheet)
    assert words in " ".join(error.message for error in report.errors)
    assert not catches()


@pytest.mark.parametrize(
    ("headings", "first", "second", "expected"),
    [
        ("Clip given,Recap clip", "LP,N", "none,RV", [("LP", ""), ("", "RV")]),
        ("Mark applied,Mark seen", "Y,0", "NA,x", [("yes", ""), ("", "yes")]),
        ("Marked,Recap", "Y,N", "N,Y", [("yes", ""), ("", "yes")]),
    ],
)
def test_marks_come_in_and_go_out(program, headings, first, second, expected):
    sheet = CLIPS.format(headings, first, second)
    load(program, sheet)
    assert marks() == expected
    assert counts(load(program, CLIPS.format(headings, second, first))) == (0, 0, 2)
    assert counts(load(program, exported(program, "fish"))) == (0, 0, 2)


def test_passes_and_marks_move_to_another_program(program):
    load(program, PASSES, constants={"mark_given": "LP"})
    other = make_program("other")
    for kind in ("samples", "fish"):
        assert not load(other, exported(program, kind)).errors
        assert exported(other, kind) == exported(program, kind)


def test_a_changed_mark_is_a_correction(program):
    first = load(program, CLIPS.format("Mark given", "LP", "LP"))
    corrected = CLIPS.format("Mark given", "LP", "RP")
    assert "corrected copy" in said(load(program, corrected))
    load(program, corrected, replaces=[first.number])
    assert marks() == [("LP", ""), ("RP", "")]


@pytest.mark.parametrize(
    ("headings", "first", "second", "words"),
    [
        ("Fin clip", "LP", "", "--map mark_given"),
        ("Marked", "Y", "N", "--map mark_given"),
        ("Marked,Recap", "45,0", "30,0", "--map mark_given"),
        ("Recap", "Y", "N", "no tag and no mark seen"),
        ("Mark seen,Recap", ",Y", ",N", "no tag and no mark seen"),
    ],
)
def test_unclear_marks_are_asked_about(program, headings, first, second, words):
    assert words in said(load(program, CLIPS.format(headings, first, second)))
    assert marks() == [("", "")] * 2


def test_clipped_releases_are_still_releases(program):
    sheet = "date,site,tag,Marked,Clip given\n2024-05-01,A,T1,Y,LP\n"
    assert load(program, sheet).kind == "releases"
