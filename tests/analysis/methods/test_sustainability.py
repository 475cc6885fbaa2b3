import datetime as dt
import math

import pytest
from scipy import stats

from analysis.methods.shared.figures import render
from analysis.methods.sustainability import METHOD, SustainabilitySettings
from analysis.recompute import saved
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Program
from tests.support.records import MANAGER, add, add_all, analyze, work_off

W, T, OK = "watch", "triggered", "within target"
# The 25th percentile of the first four is 10 + 0.75 × (20 − 10) = 17.5.
REFERENCE = {2001: 40, 2002: 10, 2003: 30, 2004: 20}
FALLING = {**REFERENCE, 2005: 17, 2006: 16, 2008: 15, 2009: 17.5}
RELATIVE_F = [{"name": "F", "type": "relative_f"}]


def index(program, values, name="Seine", **fields):
    rows = [{"name": name, "year": y, "value": v, **fields} for y, v in values.items()]
    add_all(program, "index", rows)


def land(program, pounds, **fields):
    rows = [
        {"date": str(d), "sector": "Net", "weight_lb": lb, **fields} for d, lb in pounds.items()
    ]
    add_all(program, "landings", rows)


def judge(program, **settings):
    return analyze(program, "sustainability", **{"reference_years": "2001-2004", **settings})


def statuses(result, name):
    rows = result.tables["status"]
    return {row["year"]: row["status"] for row in rows if row["indicator"] == name}


def by_year(result, quantity="relative_f"):
    return pytest.approx({e.group["year"]: e.value for e in result.named(quantity)})


def test_two_years_are_a_watch_three_a_trigger_and_a_missing_year_is_neither(program):
    index(program, FALLING)
    result = judge(program)
    assert result.named("threshold")[0].value == 17.5
    assert list(statuses(result, "Seine").values()) == [OK, OK, OK, OK, OK, W, W, T, OK]
    missing = result.tables["status"][6]
    assert (missing["year"], missing["value"]) == (2007, None)
    assert missing["reason"].startswith("no value for 2007")
    assert b"missing" in render(METHOD.draw, result, "svg")


def test_relative_f_by_hand(program):
    index(program, REFERENCE, se=6)
    land(program, {2001: 500, 2002: 800, 2003: 200, 2004: 1000})
    result = judge(program)
    # The centred means are 25, 80/3, 20 and 25.
    assert by_year(result) == {2001: 20, 2002: 30, 2003: 10, 2004: 40}
    assert result.named("threshold")[1].value == pytest.approx(30 + 0.25 * 10)
    cv = 6 / math.sqrt(2) / 25
    assert result.named("relative_f")[-1].se == pytest.approx(40 * cv)
    chance = stats.norm.cdf(math.log(40 / 32.5) / math.sqrt(math.log(1 + cv**2)))
    assert result.tables["status"][-1]["probability"] == pytest.approx(chance)
    assert by_year(judge(program, landings_in="kg", years="2002-2004")) == {
        year: pounds * 0.45359237 for year, pounds in {2002: 40, 2003: 10, 2004: 40}.items()
    }
    words = METHOD.describe(SustainabilitySettings.check({}), result)
    assert "75th percentile of 2001–2004" in words


def test_an_indicator_that_triggers_only_together_with_another(program):
    index(program, {**REFERENCE, **dict.fromkeys(range(2005, 2010), 1)})
    index(program, {**REFERENCE, 2005: 50, 2006: 1, 2007: 1, 2008: 1, 2009: 50}, "Net")
    for partner in ("net", "any"):
        indicators = [{"index": "Seine", "only_with": partner}, {"index": "Net"}]
        seine = statuses(judge(program, indicators=indicators), "Seine")
        assert [seine[year] for year in (2007, 2008, 2009)] == [W, T, W]
    indicators[1] = {"index": "Lost"}
    result = judge(program, indicators=indicators)
    assert T not in statuses(result, "Seine").values()
    assert any("cannot trigger" in warning for warning in result.warnings)
    assert any(warning.startswith("Lost: Not estimable") for warning in result.warnings)


@pytest.mark.slow
def test_landings_match_the_months_sex_and_gear_of_a_saved_cpue(program):
    settings = {"gear": "gill_net", "sex": "female", "months": "2-4"}
    saved.create(program, MANAGER, "cpue", "Roe", settings)
    for year in (2001, 2002, 2003):
        add(program, "samples", sample=year, date=f"{year}-03-01", site="A", gear="gill_net")
        add(program, "fish", sample=year, sex="female", count=10)
        add(program, "fish", sample=year, sex="male", count=99)
        land(program, {f"{year}-03": 100, f"{year}-05": 20}, sex="roe", gear="Gill nets")
        land(program, {f"{year}-03": 3}, sex="buck", gear="Gill nets")
        land(program, {f"{year}-03": 4000}, sex="roe", gear="pound net")

    def f(**filters):
        result = judge(program, indicators=[{**RELATIVE_F[0], "index": "roe", **filters}])
        return pytest.approx(result.named("relative_f")[0].value), " ".join(result.warnings)

    assert (f()[0], f(gear="all")[0], f(months="1-12")[0]) == (10, 410, 12)
    assert f(sex="all")[0] == 10.3
    assert "index is of female fish, but the landings are of all sexes" in f(sex="all")[1]
    add(program, "fish", sample=2003, count=40)
    assert f()[1].count("From “Roe”: 2003: Fish of unknown sex are left out") == 1


def test_a_year_whose_landings_are_not_all_known_is_missing(program):
    index(program, dict.fromkeys(range(2001, 2008), 10))
    land(program, {f"{year}-03": 100 for year in range(2001, 2008) if year != 2004}, sex="female")
    land(program, {"2002-04": 2, "2005-04": 50})  # of no stated sex
    add(program, "landings", date="2006-04", sector="Net", sex="female", count=5)
    result = judge(program, indicators=RELATIVE_F, sex="female")
    assert by_year(result) == dict.fromkeys([2001, 2002, 2003, 2007], 10)
    assert [row["note"] for row in result.tables["by_year"][3:6]] == ["missing: no landings"] * 3
    assert {e.reason: e.count for e in result.excluded} == {
        "landings of years with no full total for F": 4,
        "landings that lack what the filters of F need": 1,
    }
    assert judge(program, indicators=RELATIVE_F, sex="male").status == "not_estimable"


def test_an_index_of_zero_gives_no_relative_f(program):
    index(program, dict.fromkeys(REFERENCE, 0), se=0)
    land(program, dict.fromkeys(REFERENCE, 100))
    result = judge(program)
    assert (by_year(result), set(statuses(result, "Seine").values())) == ({}, {OK})
    assert result.warnings[0].startswith("Relative F: Not estimable")


def test_areas_fixed_thresholds_and_too_few_years(program):
    assert judge(program).status == "not_estimable"
    index(program, REFERENCE, area="Upper")
    index(program, {2003: 1, 2004: 2}, area="Lower")
    assert (
        "Seine, Lower: Not estimable. A threshold needs values in 3" in judge(program).warnings[0]
    )
    assert "Choose one area" in judge(program, indicators=[{}]).warnings[0]
    result = judge(program, indicators={"area": "lower", "threshold": 5})
    assert statuses(result, "lower") == {2003: OK, 2004: W}


def test_only_indicators_that_someone_set_up_reach_the_status_board(program):
    index(program, FALLING)
    result = analyze(program, "sustainability")
    assert (result.status, result.caution) == ("ok", "No reference years")
    assert "status" not in result.tables


@pytest.mark.slow
def test_catch_per_1000_yards_on_directed_trips(program):
    day = {"date": "2011-03-01", "sector": "Net", "gear": "gill net"}
    trips = [
        {"ticket": "1", "sex": "roe", "weight_lb": 90, "yards": 500},
        {"ticket": "1", "sex": "buck", "weight_lb": 30, "yards": 500},
        {"ticket": "2", "weight_lb": 330},
        {"ticket": "3", "weight_lb": 100},  # not over 100
        {"ticket": "4", "weight_lb": 900, "gear": "pound net"},
    ]
    add_all(program, "landings", [{**day, **trip} for trip in trips])
    result = judge(program)
    assert by_year(result, "catch_per_1000_yards") == {2011: 450 / 1.5}
    assert [each.count for each in result.excluded] == [1, 1]
    assert by_year(judge(program, yards_per_trip=2000), "catch_per_1000_yards") == {2011: 180}
    assert b"<svg" in render(METHOD.draw, result, "svg")


@pytest.mark.parametrize(
    ("indicators", "why"),
    [
        ("seine", "Give a list like"),
        ([1], "Give a list like"),
        ([{"colour": "red"}], "Indicator 1 has no “colour”"),
        ([{}, {"name": "B", "reference_years": "then"}], "Indicator 2, reference years"),
        ([{"threshold": math.nan}], "fixed threshold"),
        ([{"index": "a"}, {"index": "A"}], "is taken"),
        ([{"only_with": "B"}], "no such other indicator"),
        ([{"sex": "female"}], "choose only the landings"),
        ([{"name": n} for n in range(13)], "can have 12"),
    ],
)
def test_bad_indicators_are_refused_with_the_cause(indicators, why):
    with pytest.raises(RefusedError, match=why):
        SustainabilitySettings.check({"indicators": indicators})


@pytest.mark.slow
def test_indicators_are_set_up_on_the_settings_page(program, page_as):
    index(program, FALLING)
    client, url = page_as("analyst"), "/programs/river/analyses/sustainability/"
    assert '<option value="Seine">' in client.get(f"{url}settings/").text
    typed = {
        "title": "Shad",
        "confidence": 0.95,
        "directed_over_lb": 100,
        "yards_per_trip": 1000,
        "indicators-0-name": "<b>Young</b>",
        "indicators-0-index": "Seine",
        "indicators-0-reference_years": "2001-2004x",
        "indicators-1-type": "index",  # a blank panel
        "indicators-2-name": "Old",
        "indicators-2-remove": "on",
    }
    refused = client.post(f"{url}settings/", typed).text
    assert "Indicator 1, reference years" in refused
    assert 'value="&lt;b&gt;Young&lt;/b&gt;"' in refused
    client.post(f"{url}settings/", {**typed, "indicators-0-reference_years": "2001-2004"})
    assert saved.find(program, "sustainability").settings["indicators"] == [
        {"name": "<b>Young</b>", "type": "index", "index": "Seine", "reference_years": [*REFERENCE]}
    ]
    assert 'value="2001–2004"' in client.get(f"{url}settings/").text
    work_off()
    shown = client.get(url).text
    assert "&lt;b&gt;Young&lt;/b&gt;: type index, index Seine, reference years 2001–2004" in shown
    assert "<b>Young" not in shown


@pytest.mark.slow
def test_the_first_landings_of_a_year_do_not_end_a_trigger(program, monkeypatch):
    monkeypatch.setattr(Program, "today", lambda self: dt.date(2008, 3, 2))
    index(program, dict.fromkeys(range(2001, 2009), 10))
    pounds = {**REFERENCE, 2005: 50, 2006: 50, 2007: 50, 2008: 1}
    land(program, {f"{year}-02": lb for year, lb in pounds.items()})

    result = judge(program, indicators=RELATIVE_F)

    now = result.tables["status"][-1]
    assert (now["status"], now["value"], now["reason"][:16]) == (T, None, "2008 is not over")
    assert by_year(result) == {year: lb / 10 for year, lb in pounds.items()}
    assert b"<svg" in render(METHOD.draw, result, "svg")
    of_all_years = judge(program, indicators=RELATIVE_F, reference_years=None)
    assert of_all_years.named("threshold")[0].n == 7
    assert statuses(judge(program, indicators=RELATIVE_F, months=2), "F")[2008] == OK
    land(program, {"2008-03-01": 49})
    assert judge(program, indicators=RELATIVE_F).named("years_beyond")[0].value == 4


def test_landings_that_were_not_sorted_by_sex_get_a_note(program):
    index(program, dict.fromkeys(REFERENCE, 10))
    land(program, dict.fromkeys(REFERENCE, 100), sex="roe")
    land(program, {2002: 5, 2003: 6}, sex="unsorted")
    result = judge(program, indicators=RELATIVE_F, sex="female")
    assert by_year(result) == dict.fromkeys(REFERENCE, 10)
    assert "the landings of 2003. They are not in F, so its females" in " ".join(result.warnings)
