"""Results for one water, for a population, and for waters that nothing joins."""

import subprocess
import sys
from pathlib import Path

import pytest

from fieldlog.core.errors import RefusedError
from fieldlog.core.programs import update_program
from tests.support.importing import load
from tests.support.lakes import FAR, TOWN, add_lakes, aged_catch
from tests.support.records import MANAGER, add, add_all, analyze, change, make_program

POOLED = "Waters pooled"


def value(result, quantity, **group):
    (found,) = (e for e in result.named(quantity) if group.items() <= e.group.items())
    return found.value


def verdicts(result):
    return [(row["status"], row["target"]) for row in result.tables.get("status", ())]


@pytest.fixture
def lakes(program):
    add_lakes(program)
    return program


def test_each_lake_has_its_own_catch_rate_and_counts_no_other_as_left_out(lakes):
    town, far = (analyze(lakes, "cpue", waterbody=name) for name in (TOWN, FAR))

    assert (value(town, "mean_cpue"), value(far, "mean_cpue")) == (12, 4)
    assert (town.caution, town.excluded) == ("", [])


def test_waters_that_no_population_joins_are_cautioned_until_one_does(lakes):
    pooled = analyze(lakes, "cpue")
    assert (value(pooled, "mean_cpue"), pooled.caution) == (8, POOLED)
    assert "Far Lake; Town Lake" in pooled.warnings[0]
    assert analyze(lakes, "cpue", waterbody=f"{TOWN}; {FAR}").caution == POOLED

    add(lakes, "populations", name="Shad", species="Shad", waterbodies=[TOWN, FAR])
    assert analyze(lakes, "cpue").caution == POOLED
    add(lakes, "populations", name="Both", species="Striped Bass", waterbodies=f"{TOWN};{FAR}")
    assert analyze(lakes, "cpue").caution == analyze(lakes, "cpue", population="Both").caution == ""


def test_filters_that_leave_one_water_pool_nothing(lakes):
    add(lakes, "samples", sample="Later", date="2025-05-01", waterbody=FAR, site="1", effort_s=600)

    assert analyze(lakes, "cpue", years=[2025]).caution == ""


def test_a_station_is_sought_in_the_chosen_water(lakes):
    assert value(analyze(lakes, "cpue", waterbody=FAR, site="1"), "mean_cpue") == 3
    assert "several waters (Far Lake, Town Lake)" in analyze(lakes, "cpue", site="1").warnings[0]
    assert "no waterbody “Nowhere”" in analyze(lakes, "cpue", waterbody="Nowhere").warnings[0]
    with pytest.raises(RefusedError, match="not both"):
        analyze(lakes, "cpue", waterbody=FAR, population="Any")


def test_records_with_no_water_are_counted_where_a_water_is_chosen(lakes):
    add(lakes, "samples", sample="Lost", date="2024-05-01", site="Somewhere", effort_s=600)

    (left_out,) = analyze(lakes, "cpue", waterbody=TOWN).excluded
    assert (left_out.reason, left_out.count) == ("samples with no waterbody", 1)


@pytest.mark.slow
def test_a_catch_curve_uses_its_own_lakes_key_and_reference_points(program):
    # From age 1, Town Lake's fish halve each year and Far Lake's fall by a fifth.
    aged_catch(program, TOWN, [round(2048 * 0.5**age) for age in range(12)])
    aged_catch(program, FAR, [round(500 * 0.8**age) for age in range(32)])
    update_program(program, MANAGER, target_f=0.3, threshold_f=0.4)

    def curve(**settings):
        return analyze(program, "catch-curve", m=0.2, **settings)

    town, far, pooled = curve(waterbody=TOWN), curve(waterbody=FAR), curve()
    assert (value(town, "Z"), value(far, "Z")) == pytest.approx((0.693, 0.223), abs=0.01)
    assert (verdicts(town), verdicts(far)) == ([("triggered", 0.3)], [("within target", 0.3)])
    assert (pooled.caution, verdicts(pooled)) == (POOLED, [])
    assert not any(row.get("status") for row in pooled.tables["by_year"])

    add(program, "populations", name="Town", species="Striped Bass", waterbodies=TOWN, target_f=0.6)
    assert verdicts(curve(waterbody=TOWN)) == verdicts(curve(population="Town"))
    assert verdicts(curve(waterbody=TOWN)) == [("within target", 0.6)]
    # These fish grow as fast at their oldest as at their youngest.
    assert analyze(program, "natural-mortality").caution == f"{POOLED}; Oldest age too young"
    oldest = analyze(program, "natural-mortality", waterbody=TOWN).tables["inputs"][0]
    assert (oldest["input"], oldest["value"]) == ("max_age", 12)


def test_a_population_has_its_own_legal_sizes(lakes):
    change(lakes.species, legal_min_mm=250)
    add(lakes, "populations", name="Far", species="Striped Bass", waterbodies=FAR, legal_min_mm=450)

    def legal(**settings):
        return value(analyze(lakes, "size-structure", **settings), "legal")

    assert (legal(waterbody=TOWN), legal(waterbody=FAR), legal(population="Far")) == (1, 0, 0)


def test_sizes_keep_protocols_apart_and_heed_their_targets(program):
    add(program, "protocols", name="Boat", gear="electrofishing")
    add(program, "protocols", name="Traps", gear="trap_net")
    add(program, "protocols", name="Catfish", gear="electrofishing", target_species="Catfish")
    for protocol, mm, count in (("Boat", 300, 2), ("Traps", 200, 5), ("Catfish", 900, 9)):
        add(program, "samples", sample=protocol, date="2024-05-01", site="1", protocol=protocol)
        add(program, "fish", sample=protocol, length_mm=mm, count=count, age=mm // 100)

    means = analyze(program, "size-structure").named("mean_length")
    assert [(e.group["protocol"], e.value) for e in means] == [("Traps", 200), ("Boat", 300)]
    for one in ({"protocol": "Boat"}, {"min_age": 3}):
        (mean,) = analyze(program, "size-structure", **one).named("mean_length")
        assert (mean.group, mean.value) == ({"year": 2024}, 300)


def test_a_reporting_rate_is_of_the_fish_released_in_the_water(program):
    # Of 10 tags of each reward in each lake, all the high ones come back.
    for water, standard in ((TOWN, 5), (FAR, 2)):
        for usd, returned in ((5, standard), (100, 10)):
            tags = [f"{water[0]}{usd}X{n}" for n in range(10)]
            release = {"date": "2024-03-01", "waterbody": water, "reward_usd": usd}
            add_all(program, "releases", ({**release, "tag": tag} for tag in tags))
            catch = {"date": "2024-06-01", "fate": "harvested"}
            add_all(program, "returns", ({**catch, "tag": tag} for tag in tags[:returned]))

    town, far = (analyze(program, "reporting-rate", waterbody=name) for name in (TOWN, FAR))
    assert (town.estimates[0].value, far.estimates[0].value) == pytest.approx((0.5, 0.2))
    assert not town.excluded
    assert analyze(program, "reporting-rate").caution == POOLED


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    made = set()
    folder = tmp_path_factory.mktemp("studies")

    def study(shared, name):
        group = name if name in ("two-lakes", "lakes-in-turn") else "surveys"
        if group not in made:
            simulator = shared / "cases/studies/simulate.py"
            subprocess.run([sys.executable, simulator, "cases", folder, group], check=True)
            made.add(group)
        program = make_program("bass", "Bass", target_f=0.3, threshold_f=0.5)
        for kind in ("sites", "samples", "fish", "releases", "returns"):
            if (file := Path(folder, name, f"{kind}.csv")).exists():
                load(program, file, kind=kind)
        return program

    return study


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "method", "quantity", "truths"),
    [
        ("two-lakes", "tag-mortality", "F", {TOWN: 0.8, FAR: 0.1}),
        ("two-lakes", "reporting-rate", "reporting_rate", {TOWN: 0.5, FAR: 0.5}),
        ("lakes-in-turn", "tag-mortality", "F", {}),
        ("curve-two-lakes", "catch-curve", "Z", {TOWN: 1.0, FAR: 0.3}),
        ("cpue-lakes", "cpue", "mean_cpue", {TOWN: 60, FAR: 20}),
        ("cpue-lakes", "sustainability", "index", {TOWN: 60}),
    ],
)
def test_the_simulated_studies_of_two_lakes(db, shared, studies, case, method, quantity, truths):
    program = studies(shared, case)

    for water, truth in truths.items():
        result = analyze(program, method, waterbody=water)
        whole_years = [e for e in result.named(quantity) if not e.unit.startswith("over ")]
        assert whole_years
        assert all(e.lower <= truth <= e.upper for e in whole_years), result
        assert POOLED not in result.caution
    pooled = analyze(program, method, **({"m": 0.2} if method == "catch-curve" else {}))
    assert POOLED in pooled.caution
    assert not verdicts(pooled)


def test_records_with_no_water_are_not_taken_for_one_lakes(lakes):
    add(lakes, "samples", sample="Town", date="2025-05-01", waterbody=TOWN, site="1", effort_s=60)
    add(lakes, "samples", sample="Lost", date="2025-05-01", site="Somewhere", effort_s=60)

    assert analyze(lakes, "cpue", years=[2025]).caution == POOLED


def test_another_lakes_landings_are_not_pooled_in_silence(lakes):
    add(lakes, "releases", date="2024-03-01", waterbody=TOWN, tag="A1", pit="3DD.003E04BB21")
    add(lakes, "returns", date="2024-06-01", tag="A1", fate="harvested", sector="Net")
    catch = {"date": "2024-06-01", "sector": "Net", "waterbody": TOWN}
    add(lakes, "scans", **catch, scanned=10, pits="3DD.003E04BB21")
    add(lakes, "landings", **catch, count=20)
    assert analyze(lakes, "reporting-rate").caution == ""

    add(lakes, "landings", **{**catch, "waterbody": FAR}, count=180)

    assert analyze(lakes, "reporting-rate").caution == POOLED
    assert analyze(lakes, "reporting-rate", waterbody=TOWN).estimates[0].value == pytest.approx(0.5)


def test_legal_sizes_are_those_of_the_population_that_the_records_turn_out_to_be_of(lakes):
    add(lakes, "populations", name="Far", species="Striped Bass", waterbodies=FAR, legal_min_mm=450)

    assert value(analyze(lakes, "size-structure", min_length_mm=350), "below_legal") == 1
