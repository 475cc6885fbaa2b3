"""Unsaved views, the populations' own analyses, and which of them a write makes stale."""

import datetime as dt
import re

import pytest
from django.utils import timezone

from analysis.models import Run, SavedAnalysis
from analysis.recompute import queue, saved, statewide, views
from analysis.recompute.schedule import run_in_order
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Population, Site, Waterbody
from fieldlog.sampling.models import Fish, Sample
from tests.support.lakes import FAR, TOWN, add_lakes, aged_catch
from tests.support.people import as_submitted
from tests.support.records import MANAGER, add, change, restore, void

API, PAGES = "/api/v1/programs/river/analyses/", "/programs/river/"


@pytest.fixture
def lakes(program):
    add_lakes(program)
    return program


def look(program, name="cpue", **picks):
    view = views.look(saved.find(program, name), picks, MANAGER)
    run_in_order(view.pk)
    return saved.find(program, view.name)


def run_views():
    for pk in queue.due().filter(viewed_at__isnull=False).values_list("pk", flat=True):
        run_in_order(pk)


def mean(analysis):
    return analysis.good_run.result.named("mean_cpue")[0].value


def population(program, water, **more):
    return add(
        program, "populations", name=water, species="Striped Bass", waterbodies=water, **more
    )


def test_the_api_answers_202_until_a_worker_has_the_view(lakes, api_as):
    crew, path = api_as("crew"), f"{API}cpue/?waterbody=far+lake&years=2024"
    first = crew.get(path)
    assert (first.status_code, first.json()["status"]) == (202, "pending")

    run_views()
    answer = crew.get(path)
    assert (answer.status_code, answer.json()["estimates"][0]["value"]) == (200, 4)
    assert answer.json()["analysis"] == "cpue"
    assert answer.json()["about"]["waterbodies"] == [FAR]

    add(lakes, "fish", sample=f"{FAR} 1", count=2)
    assert crew.get(path).status_code == 202
    run_views()
    assert crew.get(path).json()["estimates"][0]["value"] == 5
    assert len(crew.get(API).json()["results"]) == len(saved.of_program(lakes))


@pytest.mark.parametrize(
    ("query", "status", "cause"),
    [
        ("cpue/?waterbody=Nowhere", 400, "no waterbody “Nowhere”"),
        ("cpue/?species=Gar", 400, "no species “Gar”"),
        ("cpue/?years=soon", 400, "not a whole number"),
        ("cpue/?waterbody=%00", 400, "Null characters"),
        ("cpue/?site=1", 400, "several waters"),
        ("tag-mortality/?years=2024", 400, "no such setting"),
        ("movement/?waterbody=Far+Lake", 403, "only analysts"),
    ],
)
def test_a_view_that_cannot_be_had_says_why(lakes, api_as, query, status, cause):
    answer = api_as("crew").get(API + query)

    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True)
    assert not SavedAnalysis.objects.exclude(viewed_at=None).exists()


def test_one_question_is_one_view_and_no_question_is_none(lakes):
    change(Waterbody.objects.get(name=FAR), code="F")

    assert look(lakes, waterbody="f") == look(lakes, waterbody=FAR, species="striped bass")
    assert look(lakes, waterbody="", species="Striped Bass").name == "cpue"


def test_what_was_typed_for_one_species_is_not_used_for_another(lakes):
    add(lakes, "species", name="Shad")
    saved.update(saved.find(lakes, "catch-curve"), MANAGER, "Curve", {"m": 0.2, "years": [2024]})

    assert look(lakes, "catch-curve", species="Shad").settings == {
        "species": "Shad",
        "years": [2024],
    }
    assert look(lakes, "catch-curve", waterbody=FAR).settings["m"] == 0.2


def test_a_view_lasts_while_it_is_looked_at(lakes):
    closed, watched = look(lakes, waterbody=FAR), look(lakes, waterbody=TOWN)
    SavedAnalysis.objects.exclude(viewed_at=None).update(viewed_at=timezone.now() - views.KEPT_FOR)
    look(lakes, waterbody=TOWN)

    views.prune()

    assert list(SavedAnalysis.objects.exclude(viewed_at=None)) == [watched]
    assert not Run.objects.filter(analysis=closed.pk).exists()


def test_past_the_limit_views_make_way_unless_they_are_open(lakes, monkeypatch):
    monkeypatch.setattr(views, "MOST_PER_PROGRAM", 1)
    look(lakes, waterbody=FAR)
    with pytest.raises(RefusedError, match="1 views open"):
        look(lakes, waterbody=TOWN)

    a_while_ago = timezone.now() - dt.timedelta(minutes=3)
    SavedAnalysis.objects.exclude(viewed_at=None).update(viewed_at=a_while_ago)
    assert mean(look(lakes, waterbody=TOWN)) == 12


@pytest.mark.slow
def test_a_write_makes_stale_only_the_waters_that_it_bears_on(lakes):
    add(lakes, "releases", date="2024-01-01", waterbody=FAR, tag="F1")

    def stale_after(write, name="cpue"):
        open_views = {water: look(lakes, name, waterbody=water) for water in (TOWN, FAR)}
        write()
        return {water for water, view in open_views.items() if saved.find(lakes, view.name).stale}

    def adding(kind, **fields):
        return lambda: add(lakes, kind, **fields)

    fish = Fish.objects.get(sample__name=f"{TOWN} 1")
    new_station = {"sample": "New", "date": "2024-05-02", "waterbody": FAR, "site": "3"}
    assert stale_after(adding("fish", sample=f"{TOWN} 1"), "catch-curve") == {TOWN}
    assert stale_after(lambda: change(fish, length_mm=310)) == {TOWN}
    assert stale_after(adding("samples", **new_station)) == {FAR}
    assert stale_after(lambda: change(fish, sample=f"{FAR} 1")) == {TOWN, FAR}
    assert stale_after(lambda: change(Sample.objects.get(name="New"), waterbody=TOWN)) == {
        TOWN,
        FAR,
    }
    assert stale_after(lambda: change(Site.objects.get(name="3", water__name=TOWN), name="4"))

    catch = {"date": "2024-06-01", "fate": "released"}
    assert stale_after(adding("returns", tag="F1", **catch), "reporting-rate") == {FAR}
    assert stale_after(adding("returns", tag="Z9", **catch), "reporting-rate") == {TOWN, FAR}
    # The code is now on two fish, so Far Lake's is left out.
    twin = adding("releases", date="2024-02-01", waterbody=TOWN, tag="F1")
    assert stale_after(twin, "reporting-rate") == {TOWN, FAR}


def test_a_view_follows_a_site_into_another_water(lakes):
    add(
        lakes, "samples", sample="Cove", date="2024-05-01", waterbody=TOWN, site="Cove", effort_s=60
    )
    assert mean(look(lakes, waterbody=FAR)) == 4

    change(Site.objects.get(name="Cove"), waterbody=FAR)

    assert mean(look(lakes, waterbody=FAR)) == pytest.approx(8 / 3)


def test_what_pools_many_waters_waits_for_a_lull(lakes, monkeypatch):
    monkeypatch.setattr(statewide, "MANY_WATERS", 1)
    monkeypatch.setattr(statewide, "MANY_FISH", 1)
    add(lakes, "waterbodies", name="Third Lake")
    pooled, far = look(lakes), look(lakes, waterbody=FAR)

    add(lakes, "fish", sample=f"{FAR} 1")

    assert list(queue.due().filter(pk__in=[pooled.pk, far.pk])) == [far]
    assert saved.find(lakes, "cpue").awaits_quiet
    assert (pooled.queue, look(lakes, years="2024").queue, far.queue) == ("slow", "slow", "quick")


@pytest.mark.parametrize("name", ["survey", "mark-recapture", "survival"])
def test_a_costly_analysis_lets_the_next_fish_pass_unless_it_is_open(lakes, name):
    run_in_order(saved.find(lakes, name).pk)
    far = look(lakes, name, waterbody=FAR)

    add(lakes, "fish", sample=f"{FAR} 1")

    assert saved.find(lakes, name).not_before > saved.find(lakes, name).changed_at
    assert queue.due().filter(pk=far.pk).exists()


def test_a_population_has_analyses_that_follow_it_and_the_programs_settings(lakes):
    far = population(lakes, FAR)
    own = look(lakes, population=FAR)
    assert (own.population, own.viewed_at, mean(own)) == (far, None, 4)
    assert look(lakes, waterbody=FAR) == own

    saved.update(own, MANAGER, "", {"time_unit": "minute", "waterbody": TOWN})
    saved.update(saved.find(lakes, "cpue"), MANAGER, "CPUE", {"months": [5]})
    change(far, name="Upper", waterbodies=TOWN)
    own = look(lakes, population="Upper")
    assert own.settings == {"population": "Upper", "time_unit": "minute", "months": [5]}
    assert (own.title, mean(own)) == ("Catch per unit effort: Upper", pytest.approx(0.2))

    void(far)
    assert not saved.of_population(far)
    restore(far)
    assert look(lakes, population="Upper").settings == own.settings


@pytest.mark.slow
def test_the_board_has_a_row_for_each_population_the_worst_first(program, page_as):
    aged_catch(program, TOWN, [round(2048 * 0.5**age) for age in range(12)])  # Z 0.69
    aged_catch(program, FAR, [round(500 * 0.8**age) for age in range(32)])  # Z 0.22
    for water in (FAR, "Empty Lake", TOWN):
        population(program, water, target_f=0.3, threshold_f=0.4)
    saved.update(saved.find(program, "catch-curve"), MANAGER, "Curve", {"m": 0.2})
    for pk in queue.due().filter(method_name="catch-curve").values_list("pk", flat=True):
        run_in_order(pk)

    page = page_as("crew").get(PAGES).text
    rows = re.findall(
        r'<td><span class="badge[^>]*>([^<]+)</span></td>\s*<td[^>]*><a[^>]*>([^<]+)', page
    )
    assert rows == [("Triggered", TOWN), ("Within target", FAR), ("No verdict", "Empty Lake")]
    assert [a.population.name for a in saved.verdicts_of_populations(program)] == [FAR, TOWN]


@pytest.mark.slow
def test_pooled_waters_are_no_headline_and_become_a_population_in_one_step(lakes, page_as):
    look(lakes)
    analyst = page_as("analyst")
    page = analyst.get(PAGES).text
    assert ("They are one population" in page, "Headline estimates" in page) == (True, False)
    assert "They are one population" not in page_as("crew").get(PAGES).text

    for _ in range(2):
        waters = {"species": "Striped Bass", "waters": f"{FAR}\r\n{TOWN}\r\n"}
        analyst.post(f"{PAGES}one-population/", waters)
    look(lakes)

    assert Population.objects.get().name == "Striped Bass of Far Lake and Town Lake"
    page = analyst.get(PAGES).text
    assert ("Waters pooled" in page, "Headline estimates" in page) == (False, True)


@pytest.mark.slow
def test_a_view_names_its_fish_in_every_download_and_can_be_kept(lakes, page_as):
    analyst, path = page_as("analyst"), f"{PAGES}analyses/cpue/?waterbody=Far+Lake"
    assert "Working it out" in analyst.get(path).text
    run_views()
    page = analyst.get(path).text

    table = analyst.get(re.search(r'href="([^"]+estimates\.csv)"', page)[1])
    assert "river-cpue-striped-bass-far-lake-estimates.csv" in table["Content-Disposition"]
    assert b"fish/h,Striped Bass,Far Lake\n" in b"".join(table.streaming_content)
    figure = analyst.get(re.search(r'src="([^"]+figure\.svg)', page)[1])
    assert b"Striped Bass, Far Lake" in figure.content

    keep = re.search(r'href="([^"]+)">Keep under a name', page)[1].replace("&amp;", "&")
    analyst.post(keep, as_submitted(analyst.get(keep), title="Far"))
    assert saved.find(lakes, "far").settings == {"waterbody": FAR}


def test_a_wrong_name_in_the_address_shows_no_numbers(lakes, page_as):
    look(lakes)
    for path in ("", "analyses/cpue/"):
        page = page_as("crew").get(f"{PAGES}{path}?waterbody=Nowhere").text
        assert ("no waterbody “Nowhere”" in page, "fish/h" in page) == (True, False)


def test_a_program_with_one_water_has_no_pickers(program, page_as):
    add(program, "samples", sample="S", date="2024-05-01", waterbody=FAR, site="1", effort_s=60)
    manager = page_as("manager")

    for path in ("", "analyses/cpue/", "analyses/cpue/settings/"):
        assert not re.search(
            r'name="(waterbody|population|protocol)"', manager.get(PAGES + path).text
        )


def set_default(program, name, **settings):
    saved.update(saved.find(program, name), MANAGER, name, settings)


def test_a_population_takes_no_other_stocks_exploitation_nor_another_species_m(lakes):
    set_default(lakes, "per-recruit", cf=0.5, cm=0.2)
    far = population(lakes, FAR)

    assert look(lakes, "per-recruit", population=FAR).settings == {"population": FAR, "cm": 0.2}
    assert "cf" not in look(lakes, "per-recruit", waterbody=TOWN).settings

    own = look(lakes, "per-recruit", population=FAR)
    saved.update(own, MANAGER, "", {"cm": 0.3})
    own.known_statuses.create(indicator="SPR", status="triggered")
    change(far, species="Shad")
    assert look(lakes, "per-recruit", population=FAR).settings == {"population": FAR}
    assert not own.known_statuses.exists()


def test_a_populations_own_setting_outlasts_the_programs(lakes):
    population(lakes, FAR)
    saved.update(look(lakes, population=FAR), MANAGER, "", {"max_length_mm": 300})

    for settings in ({"max_length_mm": 300}, {"max_length_mm": 500}, {"min_length_mm": 400}):
        set_default(lakes, "cpue", **settings)
        assert look(lakes, population=FAR).settings == {"population": FAR, "max_length_mm": 300}


def test_the_programs_one_population_carries_on_when_a_water_is_added(lakes):
    both = add(lakes, "populations", name="Both", species="Striped Bass", waterbodies=[TOWN, FAR])
    set_default(lakes, "per-recruit", cf=0.5)
    look(lakes, "per-recruit").known_statuses.create(indicator="SPR", status="triggered")
    assert not saved.of_population(both)

    add(lakes, "waterbodies", name="Third Lake")

    own = look(lakes, "per-recruit", population="Both")
    assert (own.settings["cf"], own.known_statuses.get().status) == (0.5, "triggered")


def test_a_recapture_follows_its_release_in_another_water(lakes):
    release = add(lakes, "releases", date="2024-04-01", waterbody=FAR, tag="F1")
    add(lakes, "fish", sample=f"{TOWN} 1", tag="F1", recapture=True)
    assert mean(look(lakes, waterbody=TOWN)) == 12.5

    change(release, date="2024-05-01")  # It was caught again on the day of tagging.

    assert mean(look(lakes, waterbody=TOWN)) == 12


def test_a_kept_views_title_does_not_stand_over_another_lakes_numbers(lakes, page_as):
    saved.create(lakes, MANAGER, "cpue", "Far survey", {"waterbody": FAR})

    page = page_as("crew").get(f"{PAGES}analyses/far-survey/?waterbody=Town+Lake&min_length_mm=250")

    assert "<h1>Catch per unit effort " in page.text
    assert "Shortest fish (mm): <strong>250</strong>" in page.text


def test_another_species_is_sought_in_the_waters_of_the_saved_population(lakes, page_as):
    add(lakes, "populations", name="Town bass", species="Striped Bass", waterbodies=TOWN)
    add(lakes, "species", name="Shad")
    add(lakes, "fish", sample=f"{TOWN} 1", species="Shad", count=6, length_mm=200)
    add(lakes, "fish", sample=f"{FAR} 1", species="Shad", count=50, length_mm=200)
    set_default(lakes, "cpue", population="Town bass")

    view = look(lakes, species="Shad")
    assert (view.settings, mean(view)) == ({"species": "Shad", "waterbody": TOWN}, 3)
    assert "not Shad" not in page_as("analyst").get(f"{PAGES}?species=Shad").text
    with pytest.raises(RefusedError, match="not Shad"):
        look(lakes, species="Shad", population="Town bass")
