"""An analysis's settings: their groups, their pickers, and the names that they refuse."""

import re

import pytest

from analysis.methods.shared.registry import methods
from analysis.methods.shared.setting_groups import grouped
from analysis.recompute import saved
from fieldlog.core.errors import RefusedError
from tests.support.people import as_submitted
from tests.support.population import save
from tests.support.records import MANAGER, add, change, void

API, PAGES = "/api/v1/programs/river/analyses/", "/programs/river/analyses/"


@pytest.fixture
def named(program):
    for water, sites in {"Town Lake": ["1", "Dam"], "Far Lake": ["1"]}.items():
        add(program, "waterbodies", name=water)
        for site in sites:
            add(program, "sites", name=site, waterbody=water)
    for sector in ("River", "Sound", "Ocean"):
        add(program, "sectors", name=sector)
    return program


def options(page, name):
    select = re.search(rf'<select[^>]* name="{name}"[^>]*>(.*?)</select>', page.text)[1]
    return re.findall(r'<option value="(.*?)"', select)


def folded(page):
    found = re.findall(r'class="group"( open)?>\s*<summary>(.*?)</summary>', page.text)
    return {re.sub("<.*?>", "", title): bool(is_open) for is_open, title in found}


def test_every_method_leads_with_a_few_settings_and_loses_none():
    for method in methods().values():
        form = method.settings_form()
        first, groups = grouped(form, {})
        shown = [field.name for field in (*first, *(f for g in groups for f in g.fields))]
        assert sorted(shown) == sorted(form.fields), method.name
        assert 1 <= len(form.first) <= 5, method.name
        declared = {*form.first, *(name for names in form.groups.values() for name in names)}
        assert declared <= form.fields.keys(), method.name


@pytest.mark.slow
@pytest.mark.parametrize("units", ["metric", "us"])
def test_a_group_opens_for_a_changed_value_or_an_error(program, page_as, units):
    type(program).objects.update(units=units)
    save(program, "cpue", sex="female", min_age=0)
    analyst, url = page_as("analyst"), f"{PAGES}cpue/settings/"
    page, sources = analyst.get(url), {"Analyses that it rests on": False}
    assert folded(page) == {"Which records 2 set": True, **sources, "More": False}

    wrong = analyst.post(url, as_submitted(page, sex="", min_age="", confidence="2"))
    assert folded(wrong) == {"Which records": False, **sources, "More 1 to mend": True}


@pytest.mark.parametrize(
    ("method", "settings", "said"),
    [
        ("cpue", {"species": "bass"}, "no species “bass”. The nearest is “Striped Bass”."),
        ("survey", {"waterbody": "Far Lake; Twon Lake"}, "“Twon Lake”. The nearest is “Town Lake”"),
        ("growth", {"population": "North"}, "no population “North”. There are none yet."),
        ("cohort", {"protocol": "Spring"}, "no protocol “Spring”"),
        ("catch-curve", {"site": "Damm"}, "no site “Damm”. The nearest is “Dam”."),
        ("movement", {"site": "Dam", "waterbody": "Far Lake"}, "no site “Dam” in Far Lake"),
        ("cpue", {"site": "1"}, "in several waters (Far Lake, Town Lake)"),
        ("per-recruit", {"mortality": "growth"}, "no catch-curve or tag-mortality analysis"),
        ("replacement", {"area_indices": ["cpue", "cpu"]}, "“cpu”. The nearest is “cpue”."),
        ("tag-mortality", {"sector_reporting_rates": {"Rivr": 0.3}}, "nearest is “River”"),
        ("integrated-mortality", {"sectors": ["River + Sond"]}, "nearest is “Sound”"),
        ("integrated-mortality", {"closed_months": ["Sond=1-2"]}, "nearest is “Sound”"),
        (
            "sustainability",
            {"indicators": [{}, {"type": "relative_f", "sector": "Ocen", "site": "all"}]},
            "Indicator 2, sector: This program has no sector “Ocen”.",
        ),
    ],
)
def test_a_wrong_name_is_refused_with_the_nearest(named, method, settings, said):
    with pytest.raises(RefusedError, match=re.escape(said)) as refused:
        save(named, method, **settings)
    assert len(refused.value.problems) == 1
    assert saved.find(named, method).settings == {}


def test_the_api_and_the_page_refuse_one_too(named, api_as, page_as):
    sent = {"name": "dam", "method": "cpue", "settings": {"site": "Damm"}}
    answer = api_as("analyst").post(API, sent, format="json")
    assert answer.status_code == 400
    assert "The nearest is “Dam”" in answer.text
    assert saved.find(named, "dam") is None

    analyst, url = page_as("analyst"), f"{PAGES}cpue/settings/"
    page = analyst.post(url, as_submitted(analyst.get(url), site="<b>Damm"))
    assert folded(page)["Which records 1 to mend"]
    assert "<b>Damm" not in page.text


def test_codes_and_former_names_are_saved_and_stay_chosen(program, page_as):
    change(add(program, "species", name="Bream", code="106"), name="Bluegill")
    for name in ("106", "Bream"):
        save(program, "cpue", species=name)
        page = page_as("analyst").get(f"{PAGES}cpue/settings/")
        assert f'<option value="{name}" selected>Bluegill (as {name})<' in page.text


def test_a_name_that_has_gone_is_shown_and_holds_nothing_up(named, page_as):
    site = add(named, "sites", name="Weir", waterbody="Far Lake")
    save(named, "cpue", site="Weir")
    void(site)
    analyst, url = page_as("analyst"), f"{PAGES}cpue/settings/"
    page = analyst.get(url)
    assert "selected>Weir (unknown)<" in page.text
    assert "This program has no site “Weir”" in page.text

    analyst.post(url, as_submitted(page, sex="male"))
    assert saved.find(named, "cpue").settings == {"site": "Weir", "sex": "male"}
    assert analyst.post(url, as_submitted(page, site="Weir 2")).context["form"].errors


def test_only_analyses_of_the_right_method_are_offered(named, page_as):
    saved.create(named, MANAGER, "catch-curve", "Spring", {})
    saved.remove(saved.create(named, MANAGER, "catch-curve", "Gone", {}), MANAGER)
    analyst = page_as("analyst")
    page = analyst.get(f"{PAGES}per-recruit/settings/")
    assert sorted(options(page, "mortality")) == ["catch-curve", "spring", "tag-mortality"]
    page = analyst.get(f"{PAGES}sustainability/settings/")
    assert options(page, "indicators-0-sector") == ["", "all", "Ocean", "River", "Sound"]


def test_lists_of_names_are_picked_row_by_row(named, page_as):
    analyst, url = page_as("analyst"), f"{PAGES}integrated-mortality/settings/"
    rows = {
        "waterbody": ["Far Lake", "Town Lake", ""],
        "sectors": ["River", "Sound", "Ocean", ""],
        "sectors.beside": ["", "", "+", ""],
        "closed_months": ["River", ""],
        "closed_months.beside": ["1-2, 5", ""],
    }
    assert analyst.post(url, as_submitted(analyst.get(url), **rows)).status_code == 302
    stored = saved.find(named, "integrated-mortality").settings
    assert stored["waterbody"] == "Far Lake; Town Lake"
    assert stored["sectors"] == ["River", "Sound + Ocean"]
    assert stored["closed_months"] == ["River=1-2 5"]
    page = analyst.get(url).text
    assert (page.count('value="+" selected'), page.count('value="1-2 5"')) == (1, 1)
