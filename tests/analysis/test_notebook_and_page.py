"""An estimator that is given plain rows says what the page says of the same records."""

import inspect
import json
import random

import numpy as np
import pytest

from analysis import estimators
from analysis.datasets.base import Dataset
from analysis.estimators import Estimate, Result
from analysis.estimators.integrated_mortality import estimate as integrated
from analysis.estimators.integrated_mortality.building import build
from analysis.estimators.integrated_mortality.model import log_likelihood
from analysis.estimators.shared.inputs import SEED
from analysis.estimators.simulation import frames, simulate
from analysis.estimators.simulation.roanoke import DESIGN, TRUTH
from analysis.examples import shad
from analysis.examples.hatchery import write_neuse
from analysis.methods import integrated_mortality as integrated_method
from analysis.methods.shared import computing
from analysis.methods.shared.registry import methods
from fieldlog.core.write.writing import writing
from fieldlog.telemetry.models import Detection
from tests.support import tracking
from tests.support.records import MANAGER, add, add_all, analyze, change, load_example


def as_rows(frame):
    """As they would come from a file: no types but JSON's."""
    return json.loads(frame.to_json(orient="records", date_format="iso", double_precision=15))


def numbers(result):
    rows = result.to_frame().astype(object)
    return rows.where(rows.notna(), None).to_numpy().ravel().tolist()


def assert_same(notebook, page):
    assert page.estimates
    close = [pytest.approx(cell) if isinstance(cell, float) else cell for cell in numbers(page)]
    assert numbers(notebook) == close
    assert set(notebook.warnings) <= set(page.warnings)
    assert notebook.tables.keys() >= page.tables.keys() - {
        "basis",
        "inputs",
        "sources",
        "parameters",
    }


def read_by(program, name, **given):
    dataset = computing.load(methods()[name], program, methods()[name].settings_form.check(given))
    return {name: as_rows(frame) for name, frame in dataset.frames.items()}


@pytest.fixture
def survey(program):
    """The rows that were entered."""
    chance = random.Random(1)
    samples = [
        {"sample": f"S{n}", "date": f"{2022 + n % 2}-05-{n + 1:02}", "site": f"Site {n % 3}"}
        | {"effort_s": 600 + 30 * n, "gear": "seine" if n > 7 else None}
        | {"purpose": "broodstock" if n == 11 else None}
        for n in range(12)
    ]
    fish = []
    for _ in range(240):
        age = chance.randint(1, 7)
        mm = round(900 * (1 - 0.8**age) * chance.uniform(0.9, 1.1))
        fish.append(
            {"sample": f"S{chance.randrange(11)}", "length_mm": mm}
            | {"weight_g": round(mm**3 / 1e5 * chance.uniform(0.9, 1.1))}
            | {"age": chance.choice([age, None]), "sex": chance.choice(["female", "male", None])}
        )
    add_all(program, "samples", samples)
    add_all(program, "fish", fish)
    dates = {sample["sample"]: sample["date"] for sample in samples}
    return samples, [{**row, "date": dates[row["sample"]]} for row in fish]


@pytest.mark.slow
def test_a_survey(program, survey):
    samples, fish = survey
    cpue = estimators.estimate_cpue(samples, fish, time_unit="minute")
    page = analyze(program, "cpue", time_unit="minute")
    assert numbers(cpue) == numbers(page)
    assert cpue.excluded == page.excluded

    sizes = {"stock_mm": 300, "quality_mm": 510, "ws_a": -4.924, "ws_b": 3.007}
    change(program.species, **sizes)
    page = analyze(program, "size-structure")
    assert_same(estimators.estimate_size_structure(fish, **sizes), page)

    key = estimators.estimate_age_length(fish, bin_mm=50)
    assert_same(key, analyze(program, "age-length", bin_mm=50))
    for birth_date in (None, "02-01"):
        growth = estimators.estimate_growth(fish, birth_date=birth_date)
        assert_same(growth, analyze(program, "growth", birth_date=birth_date))

    curve = estimators.estimate_catch_curve(
        estimators.estimate_age_length(fish).tables["catch_at_age"], m=0.1, first_age=2
    )
    assert_same(curve, analyze(program, "catch-curve", m=0.1, first_age=2))


@pytest.mark.slow
def test_the_lab(program):
    add(program, "maturity-scales", scale="macroscopic", stage="Ripe", mature=True)
    add(program, "maturity-scales", scale="macroscopic", stage="Undeveloped", mature=False)
    staged, reads = [], []
    for n in range(12):
        mm, mature = 300 + 20 * n, n > 6 or n == 4
        stage = "Ripe" if mature else "Undeveloped"
        add(program, "specimens", specimen=f"V{n}", length_mm=mm, sex="female", date="2024-04-01")
        add(program, "gonads", specimen=f"V{n}", macroscopic_stage=stage)
        staged.append({"eye": mature, "eye_stage": stage, "length_mm": mm})
    assert_same(estimators.estimate_maturity(staged), analyze(program, "maturity"))

    for n in range(12):
        for reader, age in (("A", 2 + n // 3), ("B", 2 + (n + 1) // 3)):
            add(program, "age-reads", specimen=f"V{n}", reader=reader, age=age)
            reads.append({"item": n, "reader": reader, "age": age})
    assert_same(estimators.estimate_age_precision(reads), analyze(program, "age-precision"))


@pytest.mark.slow
def test_parentage(program):
    with writing(program, MANAGER) as writer:
        write_neuse(writer)
    found = estimators.estimate_hatchery(**read_by(program, "hatchery"), marked_from=2010)
    assert_same(found, analyze(program, "hatchery", marked_from=2010))


@pytest.mark.slow
def test_a_tagging_study(program):
    fish, returns = [], []
    for n in range(300):
        is_high, is_double = n % 5 == 0, n % 5 == 1
        came_back = n % 4 == 0 if is_high else n % 9 == 0
        day = f"2023-{4 + n % 7:02}-10" if came_back else None
        both = is_double and n % 2 == 0
        fish.append(
            {"released": "2023-03-01", "returned": day, "high_reward": is_high}
            | {"double_tagged": is_double, "tags_returned": came_back * (1 + both)}
            | {"tag": f"T{n}", "tag2": f"U{n}" if is_double else None}
        )
        if came_back:
            returns.append({"tag": f"T{n}", "tag2": f"U{n}" if both else None, "date": day})
    releases = [
        {"date": row["released"], "tag": row["tag"], "tag2": row["tag2"]}
        | {"reward_usd": 100 if row["high_reward"] else 5}
        for row in fish
    ]
    trials = [{"trial": "Pen 1", "type": "tagging", "held": 20, "died": 3}]
    add_all(program, "releases", releases)
    add_all(program, "returns", [{**row, "fate": "harvested"} for row in returns])
    add_all(program, "holding-trials", trials)

    assert_same(estimators.estimate_reporting_rate(fish), analyze(program, "reporting-rate"))
    retention = estimators.estimate_tag_retention(fish, trials=trials)
    assert_same(retention, analyze(program, "tag-retention"))
    assert_same(
        estimators.estimate_exploitation(fish, trials=trials), analyze(program, "exploitation")
    )
    for settings in ({"m": 0.2}, {"m": 0.2, "step": "year", "reporting_rate": 0.5}):
        found = estimators.estimate_tag_mortality(fish, trials=trials, **settings)
        page = analyze(program, "tag-mortality", **settings)
        assert_same(found, page)
        assert found.tables["inputs"] == page.tables["inputs"]


@pytest.mark.slow
def test_scans_telemetry_and_the_integrated_model(monkeypatch):
    study = simulate(DESIGN, TRUTH, seed=1)
    given = {name: getattr(frames, name)(study) for name in integrated_method.FRAMES}
    rows = {name: as_rows(frame) for name, frame in given.items()}

    def on_page(name, facts=None):
        settings = methods()[name].settings_form.check({})
        return methods()[name].run(Dataset(given, facts or {}), settings, SEED)

    found = estimators.estimate_reporting_rate(
        rows["fish"], effort=rows["effort"], checks=rows["checks"]
    )
    assert {estimate.group["method"] for estimate in found.estimates} == {"high_reward", "pit_scan"}
    assert_same(found, on_page("reporting-rate"))

    # A fit takes minutes. The same model and seed give the same draws, so compare the models.
    def likelihood(evidence, options, seed, *start, **cache):
        model = build(evidence, options)
        anywhere = np.linspace(0.01, 0.05, len(model.data.priors[0]))
        return Result("", [Estimate("fit", float(log_likelihood(anywhere, model.data)), n=seed)])

    for module in (integrated, integrated_method):
        monkeypatch.setattr(module, "integrated_mortality", likelihood)
    assert_same(estimators.estimate_integrated_mortality(**rows), on_page("integrated-mortality"))


@pytest.mark.slow
def test_movement(program):
    tracking.deploy(program)
    tracking.tag(program, 1, 2)
    visits = [(1, "1", "2020-04-01", "2020-04-06"), (1, "4", "2020-05-02", "2020-05-03")]
    visits.append((2, "2", "2020-04-03", "2020-06-20"))
    tracking.hear(program, *visits)
    heard = [
        {"transmitter": row.transmitter, "time": row.time.astimezone(program.zone)}
        | dict(zip(("site", "area", "river_km"), tracking.STATIONS[row.receiver], strict=True))
        for row in Detection.objects.all()
    ]
    carriers = {"transmitter": [tracking.code(1), tracking.code(2)], "released": "2020-03-10"}
    found = estimators.estimate_movement({**carriers, "high_reward": True}, heard)
    page = analyze(program, "movement")
    assert_same(found, page)
    assert found.named("proposed_deaths")[0].value == 1
    assert found.as_json()["tables"]["tracks"] == page.as_json()["tables"]["tracks"]


@pytest.mark.slow
def test_a_fishery(db):
    program = load_example(shad.EXAMPLE)
    creel = estimators.estimate_creel(**read_by(program, "creel"), release_mortality=0.1)
    assert_same(creel, analyze(program, "creel", release_mortality=0.1))
    cuts = estimators.estimate_harvest_reduction(
        **read_by(program, "harvest-reduction", indicator="None"), cut_pct=25
    )
    assert_same(cuts, analyze(program, "harvest-reduction", cut_pct=25, indicator="None"))


def test_indices(program):
    index = [{"year": 2000 + n, "value": 9 - n * 0.3 + n % 3, "se": 0.5} for n in range(14)]
    landings = [{"year": row["year"], "amount": 500 + 40 * (row["year"] % 5)} for row in index]
    add_all(program, "index", [{**row, "name": "Index"} for row in index])
    add_all(
        program,
        "landings",
        [{"date": str(row["year"]), "sector": "Sound", "count": row["amount"]} for row in landings],
    )
    years, units = list(range(2000, 2008)), {"Relative F": {"unit": "fish per unit of index"}}
    found = estimators.estimate_sustainability(
        index, landings, reference_years=years, indicators=units
    )
    assert_same(found, analyze(program, "sustainability", reference_years=years))

    f = found.named("relative_f")[-1]
    (threshold,) = (
        e.value for e in found.named("threshold") if e.group["indicator"] == "Relative F"
    )
    cut = estimators.estimate_harvest_reduction(relative_f=f, threshold=threshold)
    assert cut.named("required_cut")[0].value == pytest.approx(100 * (1 - threshold / f.value))

    life = {"fecundity": [0, 1000, 3000], "max_age": 4}
    assert_same(
        estimators.estimate_replacement(index, **life), analyze(program, "replacement", **life)
    )


GROWTH = {"linf": 962, "k": 0.129, "t0": -3.31, "lw_a": -5.4896, "lw_b": 3.19, "max_age": 30}
FISHERY = {"min_length_mm": 457, "max_length_mm": 800, "cf": 0.5, "cm": 0.15, "maturity_age": 3}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("natural-mortality", {**GROWTH, "water_temp_c": 18}),
        ("per-recruit", {**GROWTH, **FISHERY, "regulations": ["22 in"]}),
        ("study-plan", {"standard_tags": 300, "high_reward_tags": 80, "simulations": 20}),
    ],
)
def test_those_that_take_only_settings(program, name, settings):
    function = getattr(estimators, f"estimate_{name.replace('-', '_')}")
    assert_same(function(**settings), analyze(program, name, **settings))


def test_stocked_cohorts(program):
    settings = {"early_survival": [0.2], "survival": [0.6], "cm": [0.1], "weights_g": [900, 1500]}
    stocked = [{"year_class": 2019, "count": 5000}, {"year_class": 2020, "count": 7000}]
    found = estimators.estimate_cohort(stocked, year=2023, **settings)
    page = analyze(program, "cohort", stocked="2019: 5000, 2020: 7000", year=2023, **settings)
    assert_same(found, page)


@pytest.mark.parametrize("name", methods())
def test_a_default_is_that_of_the_page(name):
    function = getattr(estimators, f"estimate_{name.replace('-', '_')}")
    defaults = methods()[name].settings_form.check({})
    for argument in inspect.signature(function).parameters.values():
        if argument.default is not argument.empty and argument.name in defaults:
            ours = (
                list(argument.default) if isinstance(argument.default, tuple) else argument.default
            )
            is_rows = "DataFrame" in str(argument.annotation)
            assert is_rows or (ours or None) == (defaults[argument.name] or None), argument.name
