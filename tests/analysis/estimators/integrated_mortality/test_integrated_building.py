"""What model a set of records and settings makes. Nothing here samples."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.estimators.integrated_mortality.building import build
from analysis.estimators.integrated_mortality.fit import integrated_mortality
from analysis.estimators.integrated_mortality.inputs import Evidence, Options
from analysis.estimators.integrated_mortality.multistate import FOUND_DEAD, HEARD, UNSEEN
from analysis.estimators.integrated_mortality.rates import rates_of
from analysis.estimators.integrated_mortality.simulated import ROANOKE, evidence_of
from analysis.estimators.integrated_mortality.sources import Sources
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.simulation import roanoke, simulate
from tests.support.integrated import fish_rows, histories, values_for

TWO_SECTORS = [("2020-05-03", "harvested", "A"), ("2020-08-03", "harvested", "B")]


@pytest.fixture(scope="module")
def evidence():
    return evidence_of(simulate(roanoke.DESIGN, roanoke.TRUTH, 1))


def free(model, quantity):
    return [p for p in model.parameters if p.quantity == quantity and p.prior.is_free]


def arrays(tree):
    if isinstance(tree, tuple):
        return [array for part in tree for array in arrays(part)]
    return [] if tree is None else [tree]


def test_the_roanoke_design_uses_all_six_sources(evidence):
    model = build(evidence, replace(ROANOKE, reporting_groups=()))
    sources = Sources.of(model)
    assert all(row["used"] for row in sources.rows())
    assert (sources.external_tags, sources.pit_tags, sources.hooked_fish) == (3789, 3617, 200)
    assert len(free(model, "F")) == 4 * 27
    assert [p.when for p in free(model, "M")][:2] == ["2011-03 to 2011-05", "2011-06 to 2011-08"]
    assert len(free(model, "M")) == 9
    assert "Sound commercial" in [p.of for p in free(model, "reporting_rate")]


def test_the_order_of_the_records_does_not_matter(evidence):
    shuffled = {
        name: frame.sample(frac=1, random_state=1) for name, frame in vars(evidence).items()
    }
    shuffled["histories"] = shuffled["histories"].assign(fish=lambda rows: 999 - rows["fish"])
    one, other = (build(each, ROANOKE) for each in (evidence, Evidence(**shuffled)))
    for ours, theirs in zip(arrays(one.data), arrays(other.data), strict=True):
        assert np.array_equal(ours, theirs)
    assert np.array_equal(one.histories.seen, other.histories.seen)


def test_a_new_month_of_records_needs_no_new_compilation(evidence):
    earlier, later = (build(evidence, replace(ROANOKE, end=end)) for end in ("2013-04", "2013-05"))
    assert [a.shape for a in arrays(earlier.data)] == [a.shape for a in arrays(later.data)]


def test_a_long_program_is_fitted_over_its_last_four_years():
    fish = pd.concat(
        fish_rows(5, [(f"{year}-11-03", "harvested", "")], f"{year}-03-15")
        for year in range(2000, 2025)
    )
    model = build(Evidence(fish=fish), Options())
    assert model.timeline.span(0, len(model.timeline) - 1) == "2021-03 to 2024-11"
    assert model.notes.left_out["fish released outside the months fitted"] == 21 * 5
    assert "last 4 years" in model.notes.warnings[0]
    with pytest.raises(NotEstimableError, match="297 periods, and the limit is 120"):
        build(Evidence(fish=fish), Options(start="2000-01"))
    assert len(build(Evidence(fish=fish), Options("2000-01", period_starts=[1, 7])).timeline) == 50


def test_a_straggler_and_the_current_month_do_not_stretch_the_window():
    fish = fish_rows(9, [*TWO_SECTORS, ("2031-01-01", "harvested", "A")])
    assert build(Evidence(fish=fish), Options()).timeline.labels[-1] == "2022-04"
    model = build(Evidence(fish=fish), Options(end="2040-01", last_whole_month="2020-07"))
    assert model.timeline.labels[-1] == "2020-07"
    assert model.notes.left_out["returns after the months that are followed"] == 2


@pytest.mark.parametrize(
    ("autumn", "today", "last"),
    [(0, "2022-03", "2021-12"), (2, "2022-03", "2021-05"), (0, "2021-11", "2021-05")],
)
def test_a_past_year_runs_to_its_end_if_that_is_a_closed_season(autumn, today, last):
    days = ["2020-05-03"] * 10 + ["2020-10-03"] * autumn + ["2021-05-03"]
    fish = fish_rows(99, [(day, "harvested", "") for day in days])
    assert build(Evidence(fish=fish), Options(last_whole_month=today)).timeline.labels[-1] == last


def test_protected_fish_are_kept_apart_whether_tagged_or_tracked():
    fish = pd.concat([fish_rows(9, TWO_SECTORS, protected=False), fish_rows(5, protected=True)])
    tracked = histories([("11", True)] * 3, "2020-04-16")
    evidence = Evidence(fish, tracked.assign(protected=tracked["fish"] == 1))
    legal, every = (build(evidence, Options(sizes=sizes)) for sizes in ("legal", "all"))
    counts = [(Sources.of(m).external_tags, Sources.of(m).transmitters) for m in (legal, every)]
    assert counts == [(9, 2), (14, 3)]
    assert legal.notes.left_out["fish outside the legal sizes, whose F tag-mortality gives"] == 6
    assert [bool(model.notes.checks[0].caution) for model in (legal, every)] == [False, True]


def test_with_same_year_only_the_winter_is_unobserved():
    fish = pd.concat([fish_rows(9, TWO_SECTORS), fish_rows(9, released="2021-04-15")])
    model = build(Evidence(fish=fish), Options(same_year_only=True))
    assert np.array(model.timeline.labels)[~model.covered].tolist() == [
        "2021-01",
        "2021-02",
        "2021-03",
    ]


def test_sectors_are_pooled_as_asked_and_at_the_limit():
    fish = fish_rows(99, [("2020-05-03", "harvested", s) for s in "AABBCCDDEEFFGGHIJ"])
    assert build(Evidence(fish=fish), Options()).sectors.names == (*"ABCDEFG", "Other sectors")
    model = build(
        Evidence(fish=fish), Options(sectors=[["a", "B"], ["C"]], reporting_groups=[["b"]])
    )
    assert model.sectors.names == ("a + B", "C", "Other sectors")
    assert [p.of for p in free(model, "reporting_rate")] == ["a + B", "All other captures"]
    assert build(Evidence(fish=fish), Options(by_sector=False)).sectors.names == ("All sectors",)


def test_many_returns_with_no_sector_are_pointed_out():
    fish = fish_rows(9, [*TWO_SECTORS, ("2020-05-03", "harvested", "")])
    assert "name no sector (1)" in build(Evidence(fish=fish), Options()).notes.warnings[0]


def test_a_closed_month_has_no_f_unless_a_tag_came_from_it():
    options = Options(closed_months={"a": [5, 6, 7], "B": [4, 5]})
    model = build(Evidence(fish=fish_rows(9, TWO_SECTORS)), options)
    months = {s: [p.when[5:] for p in free(model, "F") if p.of == s] for s in "AB"}
    assert months == {"A": ["04", "05", "08"], "B": ["06", "07", "08"]}


def test_scans_count_only_where_the_landings_are_known():
    fish = fish_rows(9, pit=True, scan_sector="A")
    fish["scanned"] = pd.Series(pd.to_datetime(["2020-05-02", "2020-06-02", "2020-07-02"]))
    effort = pd.DataFrame(
        {
            "sector": "A",
            "month": pd.to_datetime(["2020-05-02", "2020-05-09", "2020-06-02", "2020-07-02"]),
            "scanned": [10, 20, 10, 50],
            "harvested": [100, None, None, 40],
        }
    )
    model = build(Evidence(fish=fish, effort=effort), Options())
    shares = [(p.when, p.successes, p.failures) for p in free(model, "scanned_share")]
    assert shares == [("2020-05", 30, 70), ("2020-07", 40, 0)]
    assert Sources.of(model).pit_tags_found == 2
    only_pit = build(Evidence(fish=fish.assign(external=False), effort=effort), Options())
    assert "Only scans show the harvest" in only_pit.notes.warnings[0]
    assert model.notes.left_out["PIT tags found in a period and sector with no scanned share"] == 1
    assert [note[-10:] for note in model.notes.about_scans] == ["A 2020-06.", "A 2020-07."]


def test_long_periods_go_by_their_last_month():
    carried = [("110001", True), ("000100D", True), ("000000", True), ("A", True)]
    options = Options(period_starts=[1, 2, 5, 8, 10], end="2021-12")
    model = build(Evidence(histories=histories(carried)), options)
    assert model.timeline.months.tolist() == [2, 3, 2, 3]
    found = [
        (carried, [np.flatnonzero(period).tolist() for period in seen])
        for carried, seen in zip(model.histories.months_carried, model.histories.seen, strict=True)
    ]
    assert found == [(1.5, [[], [UNSEEN], [HEARD], []]), (4.5, [[], [], [UNSEEN], [FOUND_DEAD]])]


def trials(*rows):
    return pd.DataFrame(rows, columns=["water_temp_c", "held", "died"]).assign(type="hooking")


def test_release_mortality_comes_from_trials_or_else_from_the_published_curve():
    fish = fish_rows(9, [("2020-06-03", "released", "")])
    months = pd.to_datetime(["2020-04-01", "2019-06-01"])
    evidence = Evidence(
        fish, temperatures=pd.DataFrame({"month": months, "water_temp_c": [16, 26]})
    )
    model = build(evidence, Options())
    rates = rates_of(values_for(model, lambda p: p.prior.first), model.data.layout)
    logits = -8.67 + 0.31 * np.array([16, 21, 26])
    assert rates.hooking_mortality[:3] == pytest.approx(1 / (1 + np.exp(-logits)))
    assert "no hooking trial" in " ".join(model.notes.warnings)

    model = build(replace(evidence, trials=trials((20, 30, 3), (None, 10, 1))), Options())
    assert (free(model, "release_slope"), Sources.of(model).hooked_fish) == ([], 40)
    model = build(replace(evidence, trials=trials((16, 9, 0), (24, 9, 3), (None, 9, 1))), Options())
    assert (len(free(model, "release_slope")), Sources.of(model).hooked_fish) == (1, 18)


@pytest.mark.parametrize(
    ("evidence", "options", "reason"),
    [
        (Evidence(), Options(), "No tagged fish was released"),
        (
            Evidence(fish_rows(9, TWO_SECTORS)),
            Options(end="2030-03", draws=5000, reporting_groups=[["A"]], m_by="period"),
            "draws at most",
        ),
        (Evidence(fish_rows(9)), Options(always_fit=True), "cannot be told from natural"),
        (Evidence(histories=histories([("110", False)] * 50)), Options(), "cannot be told"),
        (Evidence(fish_rows(500, TWO_SECTORS * 50)), Options(), "add too little"),
        (Evidence(histories=histories([("1A", True)] * 9)), Options(), "add too little"),
        (Evidence(histories=histories([("A", True)] * 3001)), Options(), "limit is 3,000"),
        (
            Evidence(
                fish_rows(
                    9,
                    [("2020-05-03", "released", s) for s in "X"]
                    + [("2020-05-03", "harvested", s) for s in "ABCDEFGH"],
                )
            ),
            Options(end="2030-03"),
            "parameters, and the limit is 1,000",
        ),
    ],
)
def test_too_little_or_too_much_is_refused(evidence, options, reason):
    with pytest.raises(NotEstimableError, match=reason):
        integrated_mortality(evidence, options, 1)


@pytest.mark.slow
def test_nothing_short_of_a_fit_imports_jax():
    code = (
        "import sys, analysis.estimators.integrated_mortality.fit; sys.exit('jax' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[4]).returncode == 0
    )
