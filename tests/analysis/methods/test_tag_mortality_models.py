import json
import math

import pandas as pd
import pytest

from analysis.methods.shared.figures import render
from analysis.methods.shared.registry import methods
from fieldlog.core.errors import RefusedError
from tests.support.records import add, add_all, analyze, make_program
from tests.support.tag_records import release, report, said
from validation.tagging import JIANG

METHOD = methods()["tag-mortality"]
PLAIN = {"step": "year", "first_period": "full", "reporting_rate": 1, "retention": 1, "m": 0}


def fit(program, **settings):
    return analyze(program, "tag-mortality", **{**PLAIN, "compare": "never", **settings})


def column(result, table, name):
    return [row[name] for row in result.tables[table]]


def drawn(result, name):
    stored = type(result).from_json(json.loads(json.dumps(result.as_json(), allow_nan=False)))
    plot = next(plot for plot in METHOD.more_plots if plot.name == name)
    assert stored.tables[plot.needs_table]
    return render(plot.draw, stored, "svg").decode()


def described(result, **settings):
    return METHOD.describe(METHOD.settings_form.check({**PLAIN, **settings}), result)


@pytest.mark.slow
def test_jiang_from_single_records_with_no_end_set(program, shared):
    matrix = pd.read_csv(shared / "samples/survey/jiang-recoveries.csv")
    for year, cells in matrix.groupby("release_year"):
        fish = iter(release(program, cells["released"].iloc[0], f"{year}-04-15"))
        returns = [
            {**next(fish), "date": f"{cell.return_year}-07-01", "fate": fate}
            for cell in cells.itertuples()
            for fate in ["harvested"] * cell.harvested + ["released"] * cell.released_alive
        ]
        add_all(program, "returns", returns)
    result = analyze(program, "tag-mortality", **JIANG)
    expected = pd.read_csv(shared / "reference/jiang-expected.csv")
    fates = pd.DataFrame(result.tables["fates"]).set_index("fate")
    found = {
        "F": fates.loc["harvest", "rate"],
        "F_se": fates.loc["harvest", "se"],
        "F_release": fates.loc["released alive", "rate"],
        "M": [m.value for m in result.named("M")],
    }
    for name, values in found.items():
        assert list(values) == pytest.approx(list(expected[name]), abs=0.002)
    f = [f.value for f in result.named("F")]
    assert f == pytest.approx(list(expected["Z"] - expected["M"]), abs=0.002)
    (whole,) = result.tables["fit"]
    assert (whole["log_likelihood"], whole["parameters"]) == (pytest.approx(-12044.6, abs=0.05), 28)
    assert sum(column(result, "candidates", "weight")) == pytest.approx(1)
    assert "Akaike weight" in drawn(result, "models")
    assert "Observed minus expected" in drawn(result, "residuals")
    assert "with a change in 2000" in described(result, **JIANG, m="estimate")


def test_hooking_mortality_comes_from_the_setting_or_from_trials(program):
    fish, half = release(program, 20), math.log(2) / 2
    report(program, fish[:5])
    report(program, fish[5:10], fate="released")
    assert fit(program).named("F")[0].value == pytest.approx(half)
    assert "no holding trial of hooked fish" in said(fit(program))

    add(program, "holding-trials", trial="A", type="hooking", held=25, died=5)
    exact, estimated = (fit(program, hooking_mortality=d).named("F")[0] for d in (0.2, "estimate"))
    assert (exact.value, estimated.value) == pytest.approx([1.2 * half] * 2)
    assert estimated.se == pytest.approx(math.hypot(exact.se, half * 0.08))
    assert column(fit(program), "inputs", "source")[-1] == "25 hooked fish held in trials"


@pytest.mark.slow
@pytest.mark.parametrize("rates", ["net: 0.25; Hook, line = .5", {"NET": 0.25, "hook, line": 0.5}])
def test_sectors_can_be_given_their_reporting_rates(program, rates):
    fish = release(program, 40)
    report(program, fish[:3], sector="Net")
    report(program, fish[3:7], sector="Hook, line")
    result = fit(program, reporting_rate="estimate", sector_reporting_rates=rates)
    assert column(result, "sectors", "sector") == ["Hook, line", "Net"]
    assert column(result, "sectors", "F") == pytest.approx([0.4 * math.log(2), 0.6 * math.log(2)])
    assert "Hook, line" in drawn(result, "sectors")
    assert "no sector “Trap”" in said(fit(program, sector_reporting_rates="Trap: 0.5"))


@pytest.mark.slow
def test_scans_give_each_sector_its_own_reporting_rate(program):
    fish = release(program, 100, pit=True, reward_usd=5)
    for sector, reported, found in (
        ("Net", fish[:5], fish[20:30]),
        ("Hook", fish[5:20], fish[30:40]),
    ):
        report(program, reported, sector=sector)
        pits = [codes["pit"] for codes in found]
        add(program, "scans", date="2005-06-12", sector=sector, scanned=50, pits=pits)
        add(program, "landings", date="2005-06", sector=sector, count=100)
    result = fit(program, reporting_rate="estimate")
    assert column(result, "inputs", "value")[:3] == pytest.approx([0.5, 0.75, 0.25])
    assert column(result, "sectors", "F") == pytest.approx([-math.log(0.6) / 2] * 2)


@pytest.mark.slow
def test_landings_fill_the_months_before_the_first_release(program):
    fish, left = iter(release(program, 100, "2005-07-01")), 100
    for month, caught in enumerate((5, 10, 20, 15, 8, 4), 7):
        report(program, [next(fish) for _ in range(caught)], f"2005-{month:02}-10")
        kg, left = -1000 * math.log(1 - caught / left), left - caught
        add(program, "landings", date=f"2005-{month:02}", sector="Net", weight_kg=kg)
    early = [{"date": f"2005-{month:02}-{day}"} for month in range(1, 7) for day in (10, 20)]
    add_all(program, "landings", [{**day, "sector": "Net", "weight_kg": 25} for day in early])
    add(program, "landings", date="2005", sector="Hook", count=9000)
    settings = {"step": "month", "fill_from_landings": True}
    result = fit(program, **settings)
    f = result.named("F")[0]
    assert (f.value, f.unit) == (pytest.approx(6 * 0.05 - math.log(0.38), 1e-5), "per year")
    assert "Landed in the month (kg)" in drawn(result, "landings")
    assert "regression of monthly F on landings" in described(result, **settings)
    assert "No months are filled in" in said(fit(program, **settings, landings_sector="hook"))


@pytest.mark.slow
def test_standing_against_the_programs_reference_points(db):
    program = make_program(target_f=0.3, threshold_f=0.6)
    report(program, release(program, 40)[:20], "2005-12-01")
    report(program, release(program, 200, "2006-01-01")[:10], "2006-02-01")
    report(program, release(program, 4, species="Shad")[:2])
    result = fit(program, same_year_only=True, end="2006-03")
    # Three quiet months of 2006 do not clear 2005.
    (standing,) = result.tables["status"]
    assert (standing["year"], standing["status"]) == (2005, "triggered")
    z = math.log(math.log(2) / 0.6) * math.log(2) * 40**0.5
    assert standing["probability"] == pytest.approx((1 + math.erf(z / 2**0.5)) / 2, 1e-4)
    assert column(result, "exceedance", "level") == [0.3, 0.6] * 2
    whole = fit(program, same_year_only=True, end="2006-12")
    assert column(whole, "status", "status") == ["triggered", "within target"]
    assert not {"status", "references"} & set(fit(program, species="Shad").tables)


@pytest.mark.parametrize(
    "settings",
    [
        {"hooking_mortality": 1.5},
        {"sector_reporting_rates": "Net"},
        {"sector_reporting_rates": "Net: 0"},
        {"sector_reporting_rates": "Net: 0.2, net: 0.3"},
        {"sector_reporting_rates": "Net: 0.2", "by_sector": False},
        {"candidate_m": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]},
        {"candidate_m": "nan"},
        {"fill_from_landings": True, "step": "year"},
        {"average": True, "compare": "never"},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(RefusedError):
        METHOD.settings_form.check(settings)
