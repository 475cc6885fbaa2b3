import datetime as dt
import json
import math

import pytest

from analysis.datasets.harvest.creel import creel_harvest
from analysis.methods.creel import METHOD, CreelSettings
from analysis.methods.shared.figures import render
from tests.support.records import add, add_all, analyze, change, make_program
from tests.support.sync import new, send

# May 2024 has 23 days from Monday to Friday. With the holiday, 22 weekdays and 9 other days.
DESIGN = {
    "creel-sites": [
        {"site": "Dam", "zone": "Upper", "probability": 0.8},
        {"site": "Bridge", "zone": "upper", "probability": 0.2},
    ],
    "creel-shifts": [{"shift": "AM", "probability": 0.25}, {"shift": "PM", "probability": 0.75}],
    "holidays": [{"date": "2024-05-27"}],
    "creel-seasons": [{"start": "2024-05-01", "end": "2024-05-31", "sector": "Anglers"}],
}
# date, site, shift, and each party's anglers, hours, kept and released
SHIFTS = [
    ("2024-05-01", "Dam", "AM", [(2, 3, 1, 4), (1, 2, 1, 0)]),  # ÷ 0.2: 40 h, 10 kept, 20 released
    ("2024-05-09", "Bridge", "PM", []),
    ("2024-05-11", "Dam", "PM", [(3, 4, 6, 3)]),  # ÷ 0.6: 20 h, 10 kept, 5 released
    ("2024-05-27", "Bridge", "am", [(1, 2, 1, 1)]),  # ÷ 0.05: 40 h, 20 kept, 20 released
]


def survey(program, shifts=SHIFTS, design=DESIGN):
    for kind, rows in design.items():
        add_all(program, kind, rows)
    for date, site, shift, parties in shifts:
        add(program, "creel-visits", date=date, site=site, shift=shift)
        for party in parties:
            fields = dict(zip(("party_size", "hours", "kept", "released"), party, strict=True))
            add(program, "creel", date=date, site=site, **fields)


def creel(program, **settings):
    return analyze(program, "creel", **settings)


def value(program, quantity="harvest", **settings):
    (estimate,) = creel(program, **settings).named(quantity)
    return pytest.approx(estimate.value)


def left_out(result):
    return {each.reason: each.count for each in result.excluded}


def without(*kinds):
    return {kind: rows for kind, rows in DESIGN.items() if kind not in kinds}


@pytest.mark.slow
def test_totals_and_errors_by_hand(program):
    survey(program)
    result = creel(program, release_mortality=0.1)
    assert (result.warnings, result.excluded) == ([], [])
    # With two days, a stratum's SE is its days times half their difference.
    expected = {
        "effort": (22 * 20 + 9 * 30, math.hypot(22 * 20, 9 * 10)),
        "harvest": (22 * 5 + 9 * 15, math.hypot(22 * 5, 9 * 5)),
        "discards": (22 * 10 + 9 * 12.5, math.hypot(22 * 10, 9 * 7.5)),
        "dead_discards": (22 * 1 + 9 * 1.25, math.hypot(22 * 1, 9 * 0.75)),
        "removals": (22 * 6 + 9 * 16.25, math.hypot(22 * 6, 9 * 5.75)),
    }
    for quantity, pair in expected.items():
        (total,) = result.named(quantity)
        assert (total.group, total.n) == ({"year": 2024}, 4)
        assert (total.value, total.se) == pytest.approx(pair)
    for draw in (METHOD.draw, METHOD.more_plots[0].draw):
        assert b"<svg" in render(draw, result, "svg")
    assert "10% were taken" in METHOD.describe(
        CreelSettings.check({"release_mortality": 0.1}), result
    )


def test_the_neuse_rivers_dead_discards(program):
    add(program, "creel-seasons", start="2014-04-01", end="2014-04-01")
    add(program, "creel-visits", date="2014-04-01", site="All", site_probability=0.5)
    add(program, "creel", date="2014-04-01", party_size=1, hours=1, kept=973, released=2971)
    totals = {e.quantity: round(e.value) for e in creel(program, release_mortality=0.064).estimates}
    assert totals.items() >= {"discards": 5942, "dead_discards": 380, "removals": 2326}.items()


def test_strata_with_one_day_or_none_are_said_plainly(program):
    survey(program, SHIFTS[:1])
    result = creel(program)
    (harvest,) = result.named("harvest")
    assert (harvest.value, harvest.se) == (pytest.approx(220), None)
    assert harvest.group == {"year": 2024, "covers": "sampled_strata_only"}
    assert [(r["days"], r["note"], r["harvest"]) for r in result.tables["by_stratum"]] == [
        (22, "one sampled day", pytest.approx(220)),
        (9, "no sampled day", None),
    ]
    assert "No day was sampled in: 2024-05 Upper weekends" in result.warnings[0]
    assert "Only one day was sampled in: 2024-05 Upper weekdays" in result.warnings[1]
    assert creel_harvest(program, program.species)["harvested"].isna().all()
    assert b"sampled strata only" in render(METHOD.draw, result, "svg")


def test_a_lone_day_adds_its_square_to_the_variance(program):
    survey(program, SHIFTS[:3])
    assert creel(program).named("harvest")[0].se == pytest.approx(math.hypot(22 * 5, 9 * 10))


def test_a_skipped_month_is_not_a_zero(program):
    survey(program, [*SHIFTS, ("2024-03-04", "Dam", "AM", [])], without("creel-seasons"))
    months = creel(program).tables["by_month"]
    assert [(r["month"], r["harvest"]) for r in months] == [
        ("2024-03", 0),
        ("2024-04", None),
        ("2024-05", pytest.approx(245)),
    ]


def test_a_zones_own_season_sets_its_days(program):
    survey(program, [*SHIFTS, ("2024-05-28", "Dam", "AM", [(1, 1, 9, 9)])])
    # 1 to 27 May has 14 days from Monday to Thursday, besides the holiday.
    season = {"zone": "UPPER", "start": "2024-05-01", "end": "2024-05-27"}
    add(program, "creel-seasons", **season, friday_is_weekend=True)
    assert value(program) == 14 * 5 + 13 * 15
    assert left_out(creel(program))["shifts outside their zone's season"] == 1


def test_later_and_more_particular_probabilities_take_over(program):
    survey(program)
    add(program, "creel-sites", site="Dam", probability=0.4, day_type="weekend")
    assert value(program) == 22 * 5 + 9 * 20
    assert "give 0.6 in Upper on weekends" in creel(program).warnings[1]
    add(program, "creel-sites", site="Dam", probability=0.1, start="2024-05-10")
    assert value(program) == 22 * 5 + 9 * 50


def test_two_shifts_of_a_day_share_their_interviews(program):
    survey(program, [*SHIFTS, ("2024-05-01", "Dam", "PM", [(1, 1, 2, 0)])])
    assert value(program) == 22 * (4 / 0.8) / 2 + 9 * 15


def test_missed_parties_and_blank_catches_count_as_the_mean_party(program):
    survey(program)
    add(program, "creel", date="2024-05-11", site="Dam", party_size=1, hours=1, released=3)
    assert value(program) == 22 * 5 + 9 * 20
    add(program, "creel-visits", date="2024-05-02", site="Dam", shift="AM", missed_parties=4)
    assert value(program) == 22 * (10 + 0 + 20) / 3 + 9 * 20


def test_discards_that_nobody_recorded_are_not_zero(program):
    survey(program, [(*shift[:3], [(*p[:3], None) for p in shift[3]]) for shift in SHIFTS])
    result = creel(program, release_mortality=0.1)
    assert {e.quantity for e in result.estimates} == {
        "harvest",
        "effort",
        "directed_effort",
        "trips",
    }
    assert "discards cannot be estimated" in result.warnings[0]


@pytest.mark.slow
def test_a_party_with_two_species_fished_once(program):
    survey(program)
    party = {"date": "2024-05-11", "site": "Dam", "party_size": 3, "hours": 4}
    shad = add(program, "creel", **party, species="Shad", kept=12, released=0)
    assert (value(program, "effort"), value(program)) == (710, 245)
    assert value(program, species="Shad") == 9 * 10
    change(shad, party="another boat")
    assert (value(program, "effort"), value(program)) == (710 + 9 * 10, 245)


def test_a_tablets_interviews_with_no_label_are_each_a_party(program, api_as):
    survey(program)
    party = {"date": "2024-05-11", "site": "Dam", "party_size": 3, "hours": 4}
    send(api_as("crew"), new("creel", **party, species="Shad", kept=12, released=0))
    assert (value(program, "effort"), value(program)) == (710 + 9 * 10, 245)


def test_what_cannot_be_expanded_is_counted(program):
    survey(program, [*SHIFTS, ("2024-05-02", "Pier", "AM", [(1, 1, 5, 0)])])
    party = {"site": "Dam", "party_size": 1, "hours": 1, "kept": 7}
    add(program, "creel", date="2024-05-01", trip="ongoing", **party)
    add(program, "creel", date="2024-05-01", shift="PM", **party)
    add(program, "creel", date="2024-05-03", **party)
    add(program, "creel-visits", date=program.today() + dt.timedelta(9), site="Dam", shift="AM")
    result = creel(program)
    assert [(e.group, e.value) for e in result.named("harvest")] == [
        ({"year": 2024}, pytest.approx(245))
    ]
    assert left_out(result) == {
        "surveyed shifts dated in the future": 1,
        "shifts with no probability": 1,
        "interviews of parties still fishing": 1,
        "parties met on no surveyed shift": 2,
        "parties met on shifts that were left out": 1,
    }


def test_shifts_without_a_design_say_what_is_missing(program):
    survey(program, design={})
    assert "no probability for the site or the shift of: Dam; Bridge" in creel(program).warnings[0]


def test_filters_and_a_year_that_starts_in_may(program):
    survey(program)
    assert value(program, first_month=5, years=2025, months=5, zone="upper") == 245
    for settings in ({"years": 2025}, {"months": 6}, {"zone": "Lower"}):
        assert creel(program, **settings).status == "not_estimable"


def test_no_anglers_at_all_is_zero_and_no_shifts_is_not_estimable(program):
    add(program, "creel", date="2024-05-01", site="Dam", party_size=1, hours=1, trip="ongoing")
    assert "no surveyed shifts" in creel(program).warnings[0]
    survey(program, [(*shift[:3], []) for shift in SHIFTS])
    assert value(program) == 0
    other = make_program("other")
    survey(other, [(*shift[:3], []) for shift in SHIFTS])
    assert value(other, "effort") == 0


@pytest.mark.slow
def test_the_order_of_entry_changes_nothing(program):
    other = make_program("other")
    survey(program)
    survey(other, SHIFTS[::-1], {kind: rows[::-1] for kind, rows in DESIGN.items()})
    assert json.dumps(creel(program).as_json()) == json.dumps(creel(other).as_json())


def test_a_sectors_monthly_harvest(program):
    assert creel_harvest(program, program.species).empty
    survey(program)
    assert creel_harvest(program, program.species).to_numpy().tolist() == [
        ["Anglers", dt.date(2024, 5, 1), pytest.approx(245)]
    ]
