import csv
import datetime as dt
import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.estimators.shared.results import Result
from analysis.methods.cpue import METHOD
from analysis.methods.shared.computing import load
from analysis.methods.shared.figures import render
from fieldlog.core.errors import RefusedError
from fieldlog.sampling.models import Fish
from tests.support.catches import shown
from tests.support.importing import load as import_sheet
from tests.support.records import add, add_all, analyze, flags, make_program, restore, void


def sample(program, label, *fish, **fields):
    """A run of 600 s unless told otherwise. A fish is a count or a row."""
    fields = {"sample": label, "date": "2024-05-06", "site": "Mill", "effort_s": 600, **fields}
    record = add(program, "samples", **fields)
    rows = [{"count": one} if isinstance(one, int) else one for one in fish]
    add_all(program, "fish", [{"sample": label, **row} for row in rows])
    return record


def cpue(program, **settings):
    return analyze(program, "cpue", **settings)


def mean(result):
    (estimate,) = result.named("mean_cpue")
    return pytest.approx(estimate.value)


def left_out(result):
    return {exclusion.reason: exclusion.count for exclusion in result.excluded}


def catches(result, column):
    return {row[column]: row["catch"] for row in result.tables[f"by_{column}"]}


def test_an_empty_run_is_a_zero_and_an_unvisited_site_is_nothing(program):
    sample(program, "a", 6, site="A")
    sample(program, "b", site="B")
    sample(program, "c", {}, {}, {}, site="C")
    add(program, "sites", name="D")
    result = cpue(program)
    (estimate,) = result.named("mean_cpue")
    assert (mean(result), estimate.n, estimate.unit) == (18, 3, "fish/h")
    assert estimate.group == {"year": 2024}
    assert catches(result, "site") == {"A": 6, "B": 0, "C": 3}
    assert (result.excluded, result.warnings) == ([], [])


@pytest.mark.parametrize("effort_s", [0, None])
def test_fish_in_a_run_with_no_time_are_kept_flagged_and_left_out(program, effort_s):
    sample(program, "timed", 3)
    untimed = sample(program, "untimed", 5, effort_s=effort_s)
    result = cpue(program)
    assert (mean(result), left_out(result)) == (18, {"no effort recorded": 1})
    assert result.named("pooled_cpue")[0].value == pytest.approx(18)
    assert flags(untimed) == ["no_effort"]
    assert Fish.objects.live(program).get(sample=untimed).count == 5


@pytest.mark.slow
def test_a_run_that_caught_only_another_species_is_a_zero(program):
    sample(program, "a", 6)
    sample(program, "b", {"species": "Shad", "count": 4})
    assert mean(cpue(program)) == 18
    assert mean(cpue(program, species="shad")) == 12
    assert catches(cpue(program), "species") == {"Shad": 4, "Striped Bass": 6}


def test_samples_with_another_purpose_or_target_are_named(program):
    sample(program, "a", 3, target_species="Striped Bass")
    sample(program, "b", 50, purpose="broodstock")
    sample(program, "c", 50, purpose="tagging", effort_s=None)
    sample(program, "d", 50, {"species": "Shad", "count": 2}, target_species="Shad")
    result = cpue(program)
    assert mean(result) == 18
    assert left_out(result) == {
        "broodstock samples": 1,
        "tagging-only samples": 1,
        "samples aimed at another species": 1,
    }
    assert [row["mean_cpue"] for row in result.tables["by_species"]] == pytest.approx([12, 18])


@pytest.mark.slow
def test_void_records_and_other_programs_never_count(program):
    sample(make_program("other"), "a", 100)
    sample(program, "a", 3)
    void(add(program, "fish", sample="a", count=40))
    second = sample(program, "b", 1)
    void(second)
    assert (mean(cpue(program)), cpue(program).excluded) == (18, [])
    restore(second)
    assert mean(cpue(program)) == 12


def test_a_recapture_counts_unless_it_was_tagged_that_day(program):
    fish = {"tag": "A1", "sex": "female", "age": 5}
    again = {**fish, "recapture": True}
    sample(program, "later that day", again)  # entered before the tagging
    sample(program, "tagging", fish)
    sample(program, "next week", again, date="2024-05-13")
    result = cpue(program)
    assert (mean(result), left_out(result)) == (4, {"recaptures on the day of tagging": 1})
    assert (catches(result, "sex"), catches(result, "age")) == ({"female": 1}, {5: 1})


def test_a_fish_tagged_in_an_earlier_year_is_in_the_sex_table_once(program):
    add(program, "releases", date="2023-05-06", tag="A1")
    again = {"tag": "A1", "sex": "male", "recapture": True}
    sample(program, "a", again)
    sample(program, "b", again, date="2024-05-13")
    result = cpue(program)
    assert (mean(result), catches(result, "sex")) == (6, {"male": 1})


@pytest.mark.slow
def test_a_recapture_counts_with_a_warning_until_its_release_arrives(program):
    sample(program, "a", 2, {"tag": "A1", "recapture": True})
    assert mean(cpue(program)) == 18
    assert "match no release" in cpue(program).warnings[-1]
    release = add(program, "releases", date="2024-05-06", tag="A1")
    assert mean(cpue(program)) == 12
    void(release)
    assert mean(cpue(program)) == 18


@pytest.mark.slow
def test_each_gear_has_its_own_unit(program):
    sample(program, "run", 3)
    sample(program, "set", 7, gear="gill_net", effort_s=43_200)
    sample(program, "never set", gear="gill_net", effort_s=0)
    sample(program, "haul", 8, gear="seine", effort_s=None)
    sample(program, "empty haul", gear="seine", effort_s=None)
    result = cpue(program, time_unit="minute")
    assert [(e.group["gear"], e.value, e.unit) for e in result.named("mean_cpue")] == [
        ("electrofishing", 0.3, "fish/min"),
        ("gill_net", 7, "fish/set"),
        ("seine", 4, "fish/haul"),
    ]
    assert left_out(result) == {"no effort recorded": 1}
    (geometric,) = cpue(program, gear="seine").named("geometric_mean_cpue")
    assert (geometric.group, geometric.value) == ({"year": 2024}, pytest.approx(2))


def test_mesh(program):
    sample(program, "a", 2, gear="gill_net", mesh_in=5.25)
    sample(program, "b", 10, gear="gill_net", mesh_mm=76)
    sample(program, "c", 30, gear="gill_net")
    assert "meshes from 76 to 133.35 mm" in cpue(program).warnings[0]
    result = cpue(program, mesh_mm=133)
    assert mean(result) == 2
    assert left_out(result) == {"samples with no mesh recorded": 1, "samples with another mesh": 1}


@pytest.mark.slow
def test_a_range_of_meshes(program):
    for count, inches in enumerate((4.5, 5, 5.5, 6, 6.5)):
        sample(program, f"net {inches}", count**2, gear="gill_net", mesh_in=inches)
    result = cpue(program, mesh_mm=127, max_mesh_mm=152)
    assert (mean(result), result.warnings) == (pytest.approx(14 / 3), [])
    assert "in 127 to 152 mm" in shown(result, mesh_mm=127, max_mesh_mm=152)
    with pytest.raises(RefusedError, match="smallest mesh"):
        cpue(program, max_mesh_mm=152)


def test_years_months_and_site(program):
    sample(program, "wanted", 3)
    sample(program, "a", 50, date="2023-05-06")
    sample(program, "b", 50, date="2024-09-06")
    sample(program, "c", 50, site="Ferry")
    result = cpue(program, years=2024, months="3-5", site="mill")
    assert (mean(result), list(left_out(result).values())) == (18, [1, 1, 1])


@pytest.mark.parametrize("day", [dt.date(2024, 7, 1), dt.date(2024, 6, 30), dt.date(2023, 12, 31)])
def test_a_night_run_goes_by_its_field_date(program, day):
    run = sample(program, "night", 3, date=str(day), started_at=f"{day} 21:30")
    assert run.started_at.astimezone(dt.UTC).date() == day + dt.timedelta(1)
    result = cpue(program, months=day.month, years=day.year)
    assert [(row["year"], row["date"]) for row in result.tables["by_day"]] == [(day.year, str(day))]


def test_sex_and_length_name_the_fish_that_they_leave_out(program):
    females = [{"length_in": 18}, {"length_mm": 600}, {"length_mm": 457}, {"length_mm": 601}, {}]
    sample(program, "a", *({"sex": "F", **one} for one in females), {"sex": "M"}, 3)
    sample(program, "b", {"sex": "M"}, {"species": "Shad", "count": 9})
    result = cpue(program, sex="female", min_length_mm=457.2, max_length_mm=600)
    assert mean(result) == 6
    assert left_out(result) == {
        "fish of another sex": 2,
        "fish of unknown sex": 3,
        "fish outside the length range": 2,
        "fish with no length": 1,
    }
    assert sum("understated" in warning for warning in result.warnings) == 2
    assert mean(cpue(program, sex="unknown")) == 9


def test_a_year_in_which_no_fish_was_sexed_has_no_female_cpue(program):
    sample(program, "unsexed", 30, date="2022-05-06")
    sample(program, "nothing caught", date="2023-05-06")
    sample(program, "males", {"sex": "male"})
    result = cpue(program, sex="female")
    assert {e.group["year"]: e.value for e in result.named("mean_cpue")} == {2023: 0, 2024: 0}
    assert "no fish had the sex" in result.excluded[0].reason


@pytest.mark.parametrize("settings", [{}, {"sex": "male", "max_length_mm": 9, "mesh_mm": 50}])
def test_an_empty_program_is_not_estimable(program, settings):
    result = cpue(program, years=2024, **settings)
    assert result.status == "not_estimable"
    assert "no samples" in result.warnings[0]


def test_samples_with_no_fish_are_zeros_with_a_warning(program):
    sample(program, "a")
    assert mean(cpue(program)) == 0
    assert "No Striped Bass were counted" in cpue(program).warnings[0]


@pytest.mark.parametrize("setting", ["site", "species"])
def test_a_misspelt_name_is_not_a_zero(program, setting):
    sample(program, "a", 3)
    result = cpue(program, **{setting: "Mil"})
    assert (result.status, "Mil" in result.warnings[0]) == ("not_estimable", True)


def test_a_backward_length_range_is_refused(program):
    with pytest.raises(RefusedError, match="max_length_mm"):
        cpue(program, min_length_mm=500, max_length_mm=400)


@pytest.mark.slow
def test_the_order_of_entry_changes_nothing(db):
    again = {"tag": "A1", "recapture": True}
    runs = [(day, [day * day % 11, {**again, "age": day}]) for day in range(1, 9)]
    outcomes = []
    for slug, step in (("forward", 1), ("backward", -1)):
        program = make_program(slug)
        add(program, "releases", date="2023-05-06", tag="A1")
        for day, fish in runs[::step]:
            sample(program, str(day), *fish[::step], date=f"2024-05-0{day}", effort_s=97 * day)
        dataset = load(METHOD, program, METHOD.settings_form.check({}))
        outcomes.append((cpue(program), dataset.fingerprint()))
    assert outcomes[0] == outcomes[1]


def test_fish_are_summed_by_sample_in_queries_that_do_not_grow(program):
    counts = []
    for labels in ("a", "bc"):
        for label in labels:
            sample(program, label, *[{"length_mm": 300 + n} for n in range(10)])
        with CaptureQueriesContext(connection) as queries:
            dataset = METHOD.load(program, METHOD.settings_form.check({"min_length_mm": 302}))
        counts.append(len(queries))
    assert (list(dataset.frames["catch"]["count"]), counts[0]) == ([8, 8, 8], counts[1])


@pytest.mark.slow
def test_net_surveys_from_sheets_to_a_yearly_index(program):
    nets = [("g1", "GN", 5.25), ("g2", "gill net", 5.25), ("g3", "GN", 3)]
    nets += [(f"s{n}", "beach seine", "") for n in (1, 2, 3)]
    rows = "".join(f"{label},2024-07-01,Bay,{gear},{mesh}\n" for label, gear, mesh in nets)
    import_sheet(program, f"sample,date,site,gear,mesh_in\n{rows}", kind="samples")
    fish = "sample,count,sex\ng1,5,F\ng1,2,M\ng3,40,F\ns1,26,\ns2,7,\n"
    import_sheet(program, fish, kind="fish")
    settings = {"gear": "gill_net", "mesh_mm": 133, "sex": "female"}
    result = cpue(program, **settings)
    assert (mean(result), result.named("mean_cpue")[0].unit) == (2.5, "fish/set")
    assert "Only females taken by gill net, in 133 mm" in shown(result, **settings)
    (index,) = cpue(program, gear="seine").named("geometric_mean_cpue")
    assert (index.value, index.n, index.unit) == (pytest.approx(5), 3, "fish/haul")  # ∛(27·8·1) − 1


@pytest.mark.parametrize(
    ("extra", "titles"),
    [
        ({}, ["2024 by day", "By site"]),
        ({"date": "2000-05-06"}, ["Mean CPUE by year", "2024 by day"]),
        ({"gear": "gill_net"}, ["Electrofishing", "Gill net"]),
    ],
)
def test_the_figure_suits_the_result(program, extra, titles):
    sample(program, "a", 3)
    sample(program, "b", **extra)
    stored = Result.from_json(json.loads(json.dumps(cpue(program).as_json(), allow_nan=False)))
    image = render(METHOD.draw, stored, "svg").decode()
    assert all(title in image for title in titles)


@pytest.mark.slow
def test_bghr(db, shared):
    def rows(name, **columns):
        with (shared / "samples/survey" / name).open() as file:
            return [{k: row[v] for k, v in columns.items()} for row in csv.DictReader(file)]

    program = make_program(species="118")
    runs = rows("BGHRsample.csv", sample="UID", date="date", site="loc", effort_min="effort")
    for run in runs:
        month, day, year = map(int, run["date"].split("/"))
        add(program, "samples", **{**run, "date": str(dt.date(year, month, day))})
    add_all(program, "fish", rows("BGHRfish.csv", sample="UID", species="specCode", count="count"))
    table = {row["species"]: row for row in cpue(program).tables["by_species"]}
    for species, expected in {
        "118": (38.4, 7.392),
        "122": (47.4, 9.595),
        "116": (3, 1.539),
    }.items():
        (estimate,) = cpue(program, species=species).named("mean_cpue")
        assert (estimate.group, estimate.n, estimate.unit) == ({"year": 2014}, 20, "fish/h")
        assert (estimate.value, estimate.se) == pytest.approx(expected, abs=0.0005)
        assert (table[species]["mean_cpue"], table[species]["se"]) == (estimate.value, estimate.se)
    assert table["116"]["empty_samples"] == 16
    assert sum(row["catch"] for row in table.values()) == 296
