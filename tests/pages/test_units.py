"""A program in inches and pounds. An inch is 25.4 mm and a pound 453.59237 g, by definition."""

import html
import json
import re

import pytest
from django.urls import reverse
from matplotlib.figure import Figure

from analysis.examples import neuse
from analysis.methods.shared.registry import methods
from analysis.methods.shared.unit_axes import relabel
from analysis.recompute import saved
from analysis.recompute.schedule import run_in_order
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Revision, SyncChange
from fieldlog.core.programs import update_program
from fieldlog.core.unit_wording import in_units
from fieldlog.core.units import US, showing
from fieldlog.sampling.models import Fish
from tests.support.people import as_submitted
from tests.support.population import save
from tests.support.records import (
    MANAGER,
    add,
    add_all,
    change,
    current,
    load_example,
    make_program,
    work_off,
)
from tests.support.sync import edit, new, send

PAGE = "/programs/river/"


def switch(program, units="us"):
    update_program(program, MANAGER, units=units)


def words(response):
    assert response.status_code == 200
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def computed(program, name):
    run_in_order(saved.find(program, name).pk)
    return saved.find(program, name)


@pytest.fixture
def manager(program, page_as):
    return page_as("manager")


@pytest.fixture
def sample(program):
    return add(program, "samples", sample="S1", date="2024-05-01", site="Ramp", gear="seine")


def test_a_result_is_shown_in_inches_and_stays_stored_in_mm(program, sample, manager, api_as):
    add_all(program, "fish", [{"sample": "S1", "length_mm": mm} for mm in (254, 508)])
    analysis, page = computed(program, "size-structure"), f"{PAGE}analyses/size-structure/"
    assert "381 mm" in words(manager.get(page))
    setup = manager.get(f"{PAGE}setup/")
    manager.post(f"{PAGE}setup/", as_submitted(setup, units="us"))
    assert saved.find(program, "size-structure").wanted == analysis.wanted
    shown = manager.get(page)
    assert "15.0 in" in words(shown)
    assert "2024: 15 in" in words(manager.get(PAGE))
    assert f'href="{page}?bin_mm=25.4"' in shown.text
    view = manager.get(f"{page}?bin_mm=25.4").context["analysis"]
    assert view.settings == {"bin_mm": 25.4}
    result = api_as("analyst").get("/api/v1/programs/river/analyses/size-structure/").json()
    assert '"value": 381.0' in json.dumps(result)


def test_a_program_made_in_inches_has_inch_groups(db, page_as):
    lake = make_program("lake", units="us")
    add(lake, "samples", sample="S1", date="2024-05-01", site="Ramp", gear="seine")
    add_all(lake, "fish", [{"sample": "S1", "length_in": n} for n in (22.9, 23, 23.9)])
    computed(lake, "size-structure")
    shown = words(page_as("crew", lake).get("/programs/lake/analyses/size-structure/"))
    assert re.search(r"From \(in\) To under \(in\).* 2024 22 23 0 0 1 1 .* 23 24 0 0 2 2 ", shown)


def test_an_axis_has_round_inches_at_their_true_places():
    axes = (figure := Figure()).subplots()
    axes.set(xlim=(0, 1016), xlabel="length (mm)", ylabel="mesh size")
    with showing(US):
        relabel(figure)
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert (axes.get_xlabel(), ticks["10"], ticks["40"]) == ("length (in)", 254, 1016)


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("907.185 g is very heavy for 127 mm.", "2 lb is very heavy for 5 in."),
        ("It is 356 mm, but was 406.4 mm before.", "It is 14 in, but was 16 in before."),
        ("304.8 to under 381 mm", "12 to under 15 in"),
        ("Fish of 508 mm and over, fish under 508 mm", "Fish of 20 in and over, fish under 20 in"),
        ("in 25 mm bins", "in 0.98 in bins"),
        ("in 38 to 51 mm stretched mesh", None),
        ("Gill nets under 38 mm caught none", None),
        ("under the protocol “Nets of 38 mm or less”", None),
    ],
)
def test_only_a_fish_is_converted_in_a_sentence(stored, shown):
    with showing(US):
        assert in_units(stored) == (shown or stored)
    assert in_units(stored) == stored


def settings_after(client, program, name, opened=None, **typed):
    page = f"{PAGE}analyses/{name}/settings/"
    response = client.post(page, as_submitted(opened or client.get(page), **typed))
    assert response.status_code == 302, response.context["form"].errors
    return saved.find(program, name).settings


@pytest.mark.parametrize(
    ("name", "typed", "stored"),
    [
        ("cpue", {"min_length_mm": "14", "mesh_mm": "38"}, {"min_length_mm": 355.6, "mesh_mm": 38}),
        ("hatchery", {"bin_mm": "1"}, {"bin_mm": 25.4}),
        ("exploitation", {"size_breaks_mm": "12, 15"}, {"size_breaks_mm": [304.8, 381]}),
        ("cohort", {"weights_g": "1, 2"}, {"weights_g": [453.59237, 907.18474]}),
        ("cohort", {"discard_kg": "1000"}, {"discard_kg": 453.59237}),
        (
            "per-recruit",
            {"regulations": "14, age 2 min 15 slot 18-20, 400 mm, age 3"},
            {"regulations": ["14 in", "age 2 min 15 in slot 18-20", "400 mm", "age 3"]},
        ),
    ],
)
def test_settings_are_typed_in_inches_and_pounds(program, manager, name, typed, stored):
    switch(program)
    assert settings_after(manager, program, name, **typed) == stored


def test_settings_that_are_left_alone_are_not_rounded(program, manager):
    given = {"min_length_mm": 457, "linf": 1003.3333, "weight_at_age": [3, 700.5]}
    save(program, "per-recruit", **given, regulations=["610 max 762", "20 in"])
    stored = saved.find(program, "per-recruit").settings
    switch(program)
    form = manager.get(f"{PAGE}analyses/per-recruit/settings/").context["form"]
    assert form["min_length_mm"].label == "Minimum length (in)"
    assert form["min_length_mm"].value() == "18"
    assert form["regulations"].value() == "min 24 in max 30 in, 20 in"
    assert settings_after(manager, program, "per-recruit") == stored
    assert settings_after(manager, program, "size-structure") == {}


@pytest.mark.parametrize(("was", "now", "mm"), [("metric", "us", 20), ("us", "metric", 508)])
def test_settings_are_read_in_the_unit_they_were_shown_in(program, manager, was, now, mm):
    switch(program, was)
    opened = manager.get(f"{PAGE}analyses/cpue/settings/")
    switch(program, now)
    stored = settings_after(manager, program, "cpue", opened, min_length_mm="20")
    assert stored == {"min_length_mm": mm}


@pytest.mark.parametrize("typed", ["400", "-1", "nan", "long"])
def test_a_setting_past_its_limits_is_told_them_in_inches(program, manager, typed):
    switch(program)
    page = f"{PAGE}analyses/cpue/settings/"
    response = manager.post(page, as_submitted(manager.get(page), min_length_mm=typed))
    assert f"“{typed}” is not a number from 0 to 393.7 in." in words(response)


def test_no_setting_but_a_mesh_is_left_metric(program, manager):
    switch(program)
    for name, method in methods().items():
        if any(map(US.conversion_of, method.settings_form.base_fields)):
            form = manager.get(f"{PAGE}analyses/{name}/settings/").context["form"]
            metric = [f.label for f in form if re.search(r"\((mm|k?g)\)", f.label)]
            assert set(metric) <= {"Mesh (mm)", "Up to mesh (mm)"}


def test_the_explorer_gives_pounds(program, manager):
    save(program, "per-recruit", **neuse.TABLE_C1)
    computed(program, "per-recruit")

    def yield_line():
        page = manager.get(f"{PAGE}analyses/per-recruit/regulations/?unit=in&minimum=14")
        assert page.context["form"].proposed.rule.min_length_mm == 356
        line = page.context["comparison"].lines[0]
        return line.label, float(line.current.replace(",", ""))

    _, kg = yield_line()
    switch(program)
    assert yield_line() == ("Yield (lb)", pytest.approx(kg / 0.45359237, abs=2))


def test_the_lab_takes_a_fish_in_inches_and_its_gonad_in_grams(program, manager):
    specimen = add(program, "specimens", specimen="E1", date="2024-05-01", length_mm=357)
    switch(program)
    page = manager.get(reverse("lab-worklist", args=["river", "gonads"]), {"q": "E1"})
    assert "Length (in) Fish (lb) By eye Gonad (g)" in words(page)
    row = re.search(r'data-url="([^"]+)"', page.text)[1]
    sent = {"typed_in": "us", "length_mm": "14.06", "shown_length_mm": "14.06"}
    assert f'value="{sent["length_mm"]}"' in page.text
    refused = manager.post(row, {**sent, "length_mm": "400"}).json()
    assert "from 0.04 to 393.7 in" in refused["errors"][0]["message"]
    answer = manager.post(row, {**sent, "weight_g": "2", "gonad_weight_g": "40"}).json()
    assert (answer["errors"], answer["values"]["weight_g"]) == ([], "2")
    stored = current(specimen)
    assert (stored.length_mm, stored.weight_g) == (357, 907.18474)
    assert stored.gonads.get().gonad_weight_g == 40


def record_page(program, name, record, kind="fish"):
    return reverse(name, args=[program.slug, kind, record.uuid])


def test_a_fish_is_typed_and_shown_in_inches_and_pounds(program, sample, manager):
    switch(program)
    page = reverse("record-add", args=["river", "fish"])
    typed = as_submitted(manager.get(page), sample="S1", length_mm="14.25", weight_g="20")
    shown = words(manager.post(page, typed, follow=True))
    fish = Fish.objects.get()
    assert (fish.length_mm, fish.weight_g) == (361.95, 9071.8474)
    assert "Saved fish Striped Bass, 14.25 in." in shown
    assert "20 lb is very heavy for 14.25 in." in shown
    assert "Length (in): 14.25" in shown
    assert not re.search(r"\bmm\b|\(g\)", shown)
    assert (
        "361.95" in manager.get(reverse("records-csv", args=["river", "fish"])).getvalue().decode()
    )
    refused = manager.post(page, {**typed, "length_mm": "400"})
    assert "“400” is impossible: it must be from 0.04 to 393.7 in." in words(refused)


@pytest.mark.parametrize(("typed", "revisions"), [({}, 0), ({"sex": "male"}, 1)])
def test_a_length_that_is_left_alone_is_not_rounded(program, sample, manager, typed, revisions):
    fish = add(program, "fish", sample="S1", length_mm=457, weight_g=1234.5)
    switch(program)
    page, before = record_page(program, "record-edit", fish), Revision.objects.count()
    assert manager.post(page, as_submitted(manager.get(page), **typed)).status_code == 302
    assert (current(fish).length_mm, current(fish).weight_g) == (457, 1234.5)
    assert Revision.objects.count() - before == revisions


@pytest.mark.parametrize(("was", "now", "mm"), [("metric", "us", 20), ("us", "metric", 508)])
def test_a_record_is_read_in_the_unit_it_was_shown_in(program, sample, manager, was, now, mm):
    fish = add(program, "fish", sample="S1", length_mm=457, weight_g=1200)
    switch(program, was)
    opened = manager.get(page := record_page(program, "record-edit", fish))
    switch(program, now)
    manager.post(page, as_submitted(opened, length_mm="20"))
    assert (current(fish).length_mm, current(fish).weight_g) == (mm, 1200)


def test_a_length_that_someone_else_changed_is_told_in_inches(program, sample, manager):
    fish = add(program, "fish", sample="S1", length_mm=457)
    switch(program)
    opened = manager.get(page := record_page(program, "record-edit", fish))
    change(fish, length_mm=508)
    assert "made this “20”" in words(manager.post(page, as_submitted(opened, length_mm="19")))


def test_a_list_is_filtered_by_the_inches_that_it_shows(program, sample, manager):
    add_all(program, "fish", [{"sample": "S1", "length_mm": mm} for mm in (456, 457, 559, 560)])
    switch(program)
    page = reverse("records", args=["river", "fish"])
    unfiltered = manager.get(page)
    assert 'name="typed_in" value="us"' in unfiltered.text
    assert not unfiltered.context["is_filtered"]

    def found(query):
        return sorted(fish.length_mm for fish, _ in manager.get(page + query).context["rows"])

    inches = "?typed_in=us&min_length_mm=18&max_length_mm=22"
    assert found(inches) == [457, 559]
    assert found("?min_length_mm=500") == [559, 560]  # a bookmark from before the switch
    download = manager.get(reverse("records-csv", args=["river", "fish"]) + inches)
    assert len(download.getvalue().splitlines()) == 3


def test_what_a_tablet_sent_is_reviewed_in_inches_and_kept_exact(program, sample, manager, api_as):
    switch(program)
    tablet, fish = api_as("crew"), new("fish", sample="S1", length_mm=254)
    send(tablet, fish)
    change(Fish.objects.get(), length_mm=381)
    send(tablet, edit(fish, 1, length_mm=508), new("fish", sample="S9", length_mm=457))
    review = words(manager.get(f"{PAGE}review/"))
    assert "It stays “15”; the device sent “20”." in review
    assert "Length (in) 18" in review
    page = f"{PAGE}review/changes/{SyncChange.objects.get(status='held').pk}/correct/"
    manager.post(page, as_submitted(manager.get(page), sample="S1"))
    assert sorted(Fish.objects.values_list("length_mm", flat=True)) == [381, 457]


def test_a_mesh_and_an_own_field_are_not_converted(program, manager):
    add(program, "fields", kind="samples", name="gap_mm", type="number", label="Gap", unit="mm")
    net = {"sample": "N1", "date": "2024-05-01", "site": "Ramp", "gear": "gill_net"}
    net = add(program, "samples", **net, mesh_mm=38, gap_mm=254)
    switch(program)
    shown = words(manager.get(record_page(program, "record", net, "samples")))
    assert "Mesh (mm) 38" in shown
    assert "Gap (mm) 254" in shown


def test_a_year_frozen_in_mm_is_shown_in_inches(program, sample, manager):
    add_all(program, "fish", [{"sample": "S1", "length_mm": mm} for mm in (254, 508)])
    work_off()
    frozen = manager.post(f"{PAGE}reports/freeze/", {"year": 2024}).url
    switch(program)
    assert "Mean length, 2024 15.0 15.0 in unchanged" in words(manager.get(frozen))
    assert "Mean length, 2024 15.0 in" in words(manager.get(f"{frozen}report.html"))


def test_the_hotline_speaks_of_inches_alone(program, manager):
    add(program, "releases", tag="A1", date="2024-04-01", length_mm=406.4)
    catch = add(program, "returns", tag="A1", date="2024-06-01", fate="released", length_in=18.25)
    switch(program)
    shown = words(manager.get(reverse("hotline-certificate", args=["river", catch.uuid])))
    assert all(length in shown for length in ("16 in", "18.25 in", "2.25 in"))
    assert not re.search(r"\bmm\b", shown)
    with pytest.raises(RefusedError, match=r"length_in must be from 0\.04 to 393\.7\."):
        change(catch, length_in=400)


# What is metric on purpose: a mesh, and the equations that are fitted in mm and g.
KEPT = re.compile(
    r"[Mm]esh \(mm\)|for g and mm|per mm|log₁₀ [a-z ]*\(?(mm|g)\)?|Log₁₀ weight \(g\)"
    r"|grouped by 25 mm|standard \(g\)"
)


@pytest.mark.slow
def test_an_example_has_no_stray_metric_fish(db, page_as):
    program = load_example(neuse.EXAMPLE)
    for wanted in neuse.EXAMPLE.analyses:
        if wanted.name == wanted.method:
            save(program, wanted.name, **wanted.settings)
    names = ["size-structure", "growth", "per-recruit", "cohort", "natural-mortality"]
    assert all(computed(program, name).has_estimates for name in names)
    switch(program)
    client, revisions = page_as("manager", program), Revision.objects.count()
    pages = ["", "reports/2014/report.html", *(f"analyses/{name}/" for name in names)]
    pages += ["analyses/per-recruit/regulations/", "review/"]
    pages += [f"records/{kind}/" for kind in ("fish", "species")]
    for page in pages:
        text = KEPT.sub("", words(client.get(f"/programs/neuse/{page}")))
        assert not re.findall(r".{0,40}(?:\b|_)(?:mm|k?g)\b.{0,20}", text), page
    assert Revision.objects.count() == revisions
