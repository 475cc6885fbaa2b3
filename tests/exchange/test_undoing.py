"""Undoing shows what it touches, keeps later work, and otherwise leaves no mark."""

import io

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from fieldlog.core import merges
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Flag, Site
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.jobs.undo_plan import Plan
from fieldlog.exchange.models import Import, Trace
from fieldlog.lab.models import Specimen
from fieldlog.tagging.models import Encounter
from tests.support.importing import counts, load
from tests.support.later_work import catch, corrects, enters, fish_of, state, undo_import
from tests.support.records import MANAGER, add, change, current

FISH = "sample,length_mm,tag,envelope\nA,300,,\nA,400,,\nA,500,T1,\nA,600,,E1\n"
RETURN = {"date": "2024-06-01", "fate": "released", "angler_name": "Zed Placeholder"}


@pytest.fixture
def sample(program):
    return add(program, "samples", sample="A", date="2024-05-01", site="Dam", effort_s=600)


@pytest.fixture
def worked_on(program, sample):
    report = load(program, FISH)
    corrects("crew", fish_of(300), length_mm=305)
    corrects("analyst", fish_of(400), tag="T2")
    enters("hotline", program, "returns", tag="T1", **RETURN)
    return report


def command(report, *more):
    out = io.StringIO()
    call_command("imports", "--program=river", f"--undo={report.number}", *more, stdout=out)
    return out.getvalue()


@pytest.mark.slow
def test_the_command_names_other_peoples_work_and_keeps_it(program, worked_on):
    before = state(program)
    preview = command(worked_on, "--dry-run")
    assert (state(program), "Fish to void: 1." in preview) == (before, True)

    for said in (preview, command(worked_on)):
        assert "length (mm) changed by crew-river" in said
        assert "tag changed by analyst-river" in said
        assert "return T1, 2024-06-01: entered by hotline-river" in said
        assert "Zed" not in said
    assert catch() == [305, 400, 500]
    assert Encounter.objects.get().link == "linked"
    assert counts(load(program, FISH)) == (1, 0, 3)


def test_later_work_is_discarded_when_the_user_says_so(worked_on):
    assert "Discarded: fish A" in command(worked_on, "--discard-later-work")
    assert catch() == []


@pytest.mark.slow
def test_lab_work_keeps_its_fish_its_specimen_and_its_sample(program):
    flat = "date,site,length_mm,envelope\n" + "".join(
        f"2024-05-0{n},Dam,{n}00,E{n}\n" for n in (3, 4, 5)
    )
    report = load(program, flat)
    enters("lab", program, "age-reads", specimen="E3", reader="A", age=4)
    corrects("lab", Specimen.objects.get(name="E4"), unreadable=True)

    undo_import(report)

    assert catch("age", "sample__voided_at") == [(300, 4, None), (400, None, None)]
    assert [s.fish.length_mm for s in Specimen.objects.live(program).order_by("pk")] == [300, 400]


@pytest.mark.slow
def test_what_merely_followed_or_came_earlier_is_nobodys_work(program, sample):
    enters("hotline", program, "returns", tag="T1", **RETURN)
    report = load(program, FISH)
    corrects("crew", sample, date="2024-05-02", site="Bend")
    corrects("crew", corrects("crew", fish_of(300), length_mm=305), length_mm=300)

    assert (undo_import(report), catch()) == ([], [])


def test_a_name_that_someone_has_filled_in_is_kept(program):
    report = load(program, "sample,date,site\nA,2024-05-01,Bend\n")
    site = corrects("crew", Site.objects.get(), river_km=12)

    undo_import(report)

    assert current(site).voided_at is None


@pytest.mark.slow
def test_a_tag_that_an_import_corrected_stays_once_it_is_returned(program, sample):
    first = load(program, FISH)
    second = load(program, FISH.replace("A,300,,", "A,300,T3,"), replaces=[first.number])
    enters("hotline", program, "returns", tag="T3", **RETURN)

    undo_import(second)

    assert fish_of(300).tag == "T3"


@pytest.mark.slow
@pytest.mark.parametrize("adds_a_fish", [True, False])
def test_a_sheet_that_a_later_one_repeats_is_not_undone_first(program, sample, adds_a_fish):
    first = load(program, FISH)
    if not adds_a_fish:
        load(program, "sample,length_mm,tag,envelope\nA,700,,\n", overlap="new")
    season = load(program, FISH + "A,700,,\n")

    with pytest.raises(RefusedError, match=f"Import {season.number} .* lists some of these fish"):
        undo_import(first)
    assert catch() == [300, 400, 500, 600, 700]

    undo_import(season)
    undo_import(first)
    assert catch() == ([] if adds_a_fish else [700])


def test_a_later_import_from_before_listings_were_kept_may_repeat_it(program, sample):
    first = load(program, FISH)
    load(program, FISH + "A,700,,\n")
    Trace.objects.all().delete()

    with pytest.raises(RefusedError, match="may list"):
        undo_import(first)
    undo_import(first, discard_later_work=True)

    assert catch() == [700]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (FISH.replace("300", "310").replace("A,600,,E1\n", ""), {"replaces": ["fish.csv"]}),
        (FISH.replace("500,T1,", "510,T1,E2").replace("A,400,,\n", ""), {"replaces": ["fish.csv"]}),
        ("sample,date,site,effort_s\nA,2024-04-30,Bend,600\n", {}),
        ("sample,date,site,species,tag\nB,2024-05-03,Bend,Gar,T9\n", {}),
        ("specimen,reader,age\nE1,A,5\nE7,A,6\n", {}),
        ("tag,date,fate,angler_name\nT1,2024-07-01,kept,Other Placeholder\n", {}),
    ],
)
def test_undoing_at_once_restores_the_earlier_state_exactly(program, sample, text, options):
    change(sample, effort_s=None)
    load(program, FISH, name="fish.csv")
    assert Flag.objects.update(accepted_at=timezone.now())
    before = state(program)

    report = load(program, text, **options)
    assert state(program) != before
    undo_import(report)

    assert state(program) == before


def test_a_change_is_put_back_though_someone_filled_in_its_new_site(program, sample):
    report = load(program, "sample,date,site\nA,2024-05-01,Bend\n")
    change(Site.objects.get(name="Bend"), notes="Upper")

    undo_import(report)

    assert current(sample).site.name == "Dam"


@pytest.mark.slow
def test_the_preview_takes_no_more_queries_for_more_fish(program, sample):
    def queries(lengths):
        rows = "".join(f"A,{n},T{n},E{n}\n" for n in lengths)
        report = load(program, f"sample,length_mm,tag,envelope\n{rows}", overlap="new")
        for length in lengths:
            change(fish_of(length), sex="female")
        batch = Import.objects.get(pk=report.number)
        with CaptureQueriesContext(connection) as made:
            assert len([str(one) for one in Plan(batch).worked_on]) == len(lengths)
        return len(made)

    assert queries([301]) == queries([302, 303, 304])


@pytest.mark.parametrize("sheet", ["name\nDam\n", "sample,date,site\nA,2024-05-01,Dam\n"])
def test_a_site_that_an_older_one_was_merged_into_stays(program, sheet):
    add(program, "sites", name="Old Dam", code="D1")
    report = load(program, sheet, kind="sites" if sheet.startswith("name") else "samples")
    merges.merge(program, MANAGER, KINDS["sites"], "Old Dam", "Dam")

    undo_import(report)

    assert Site.objects.called(program, "D1").name == "Dam"
