"""Results from the seasons that a process keeps, against plain sums over the single records."""

from collections import Counter, defaultdict
from contextlib import suppress
from statistics import fmean

import pytest
from django.db import transaction
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from analysis.datasets.survey import sample_cache
from fieldlog.core.errors import RefusedError
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release
from tests.support.catches import read_ages, survey, values
from tests.support.records import add, analyze, change, restore, void

DAYS = st.sampled_from(["2022-05-06", "2023-05-06", "2023-06-01", "2024-05-06"])
LABELS = st.sampled_from("abc")
SAMPLE = {
    "date": DAYS,
    "effort_s": st.sampled_from([0, 700, 1800]),
    "purpose": st.sampled_from(["survey", "survey", "broodstock"]),
}
FISH = {
    "sample": LABELS,
    "species": st.sampled_from(["Striped Bass", "Striped Bass", "Shad"]),
    "length_mm": st.sampled_from([None, 301.1, 310.7, 322.3]),  # one bin
    "age": st.sampled_from([None, 2, 3]),
    "count": st.sampled_from([0, 1, 4]),
}
PLACE = st.integers(0, 30)


def one_of(fields):
    return st.one_of(*(st.fixed_dictionaries({name: value}) for name, value in fields.items()))


STEPS = st.one_of(
    st.tuples(st.just("add"), st.just("fish"), st.fixed_dictionaries(FISH)),
    st.tuples(
        st.just("add"),
        st.just("releases"),
        st.fixed_dictionaries({"date": DAYS, "tag": st.just("T")}),
    ),
    st.tuples(st.just("change"), st.just(Fish), PLACE, one_of(FISH)),
    st.tuples(st.just("change"), st.just(Sample), PLACE, one_of(SAMPLE)),
    st.tuples(st.just("change"), st.just(Release), PLACE, one_of({"date": DAYS})),
    st.tuples(st.just("toggle"), st.sampled_from([Fish, Sample, Release]), PLACE),
    st.tuples(
        st.just("add"), st.just("age-reads"), st.just({"specimen": "e", "reader": "A", "age": 4})
    ),
)


@pytest.fixture(autouse=True)
def keep_small_programs(monkeypatch):
    monkeypatch.setattr(sample_cache, "FEWEST_ROWS_KEPT", 0)
    yield
    sample_cache.forget()


def take(program, action, kind, *details):
    with suppress(RefusedError):
        if action == "add":
            add(program, kind, **details[0])
        elif records := list(kind.objects.filter(program=program).order_by("pk")):
            record = records[details[0] % len(records)]
            if action == "change":
                change(record, **details[1])
            else:
                (restore if record.voided_at else void)(record)


def plainly(program):
    """Mean CPUE, mean length and catch at age, one record at a time."""
    rates, lengths, ages, unaged = defaultdict(list), defaultdict(list), Counter(), Counter()
    key, seen = defaultdict(Counter), set()
    for sample in Sample.objects.live(program).order_by("date", "name"):
        year, caught = sample.date.year, 0
        for fish in sample.fish.filter(voided_at=None):
            individual = fish.encounter.individual if fish.recapture else None
            tagged_on = individual and individual.release.date
            is_again = individual and (tagged_on.year == year or (individual, year) in seen)
            seen.add((individual, year))
            if fish.species != program.species:
                continue
            caught += 0 if tagged_on == sample.date else fish.count
            if is_again or sample.purpose != "survey" or not fish.count:
                continue
            if fish.age:
                ages[year, fish.age] += fish.count
            if fish.length_mm:
                lengths[year] += [fish.length_mm] * fish.count
                unaged[year] += 0 if fish.age else fish.count
                key[year].update([fish.age] * fish.count if fish.age else [])
        if sample.effort_s and sample.purpose == "survey":
            rates[year].append(caught * 3600 / sample.effort_s)
    for year, counts in key.items():
        for age, n in counts.items():
            ages[year, age] += unaged[year] * n / counts.total()
    means = ({year: fmean(numbers) for year, numbers in each.items()} for each in (rates, lengths))
    return *means, dict(ages)


def results(program):
    catch = {"catch": "surveys"}
    return (
        analyze(program, "cpue"),
        analyze(program, "size-structure", **catch),
        analyze(program, "age-length", **catch),
    )


@pytest.mark.slow
@settings(
    max_examples=5, phases=[Phase.explicit, Phase.generate], suppress_health_check=list(HealthCheck)
)
@given(st.lists(STEPS, min_size=6, max_size=10))
@example(
    [
        ("add", "releases", {"date": "2023-05-06", "tag": "T"}),
        ("change", Fish, 0, {"sample": "c"}),
        ("change", Sample, 1, {"date": "2022-05-06"}),
        ("add", "age-reads", {"specimen": "e", "reader": "A", "age": 4}),
        ("toggle", Sample, 0),
        ("change", Release, 0, {"date": "2024-05-06"}),
        ("toggle", Sample, 0),
        ("toggle", Fish, 3),
    ]
)
def test_any_writes_give_what_the_single_records_give(program, steps):
    with transaction.atomic():
        again = {"tag": "T", "recapture": True, "length_mm": 305}
        survey(program, "a", (301.1, 2), (310.7, None, 3), again, date="2023-05-06")
        survey(program, "b", (322.3, 3), again, date="2023-06-01")
        survey(program, "c", {"length_mm": 310.7, "envelope": "e"}, again)
        read_ages(program, {})
        results(program)
        for step in steps:
            take(program, *step)
            sample_cache.samples_by_year(program)
        cpue, sizes, key = results(program)

        rates, lengths, ages = plainly(program)
        assert values(cpue, "mean_cpue", "year") == pytest.approx(rates)
        assert values(sizes, "mean_length", "year") == pytest.approx(lengths)
        rows = key.tables.get("catch_at_age", ())
        assert {(row["year"], row["age"]): row["count"] for row in rows} == pytest.approx(ages)
        transaction.set_rollback(True)


def test_a_write_leaves_the_other_years_alone(program):
    survey(program, "a", (300, 2), date="2023-05-06")
    survey(program, "b", (300, 2))
    earlier, later = sample_cache.samples_by_year(program)
    add(program, "fish", sample="b")
    now = sample_cache.samples_by_year(program)
    assert (now[0] is earlier, len(later.fish), len(now[1].fish)) == (True, 1, 2)


@pytest.mark.slow
def test_what_was_rolled_back_is_forgotten_though_its_ids_come_round_again(program):
    survey(program, "a", (300, 2))
    with transaction.atomic():
        add(program, "fish", sample="a", count=50)
        assert values(analyze(program, "cpue"), "mean_cpue") == 51
        transaction.set_rollback(True)
    add(program, "fish", sample="a", count=2)
    assert values(analyze(program, "cpue"), "mean_cpue") == 3


def test_after_too_many_changes_everything_is_read_again(program, monkeypatch):
    monkeypatch.setattr(sample_cache, "MOST_CHANGES", 1)
    survey(program, "a", (300, 2))
    sample_cache.samples_by_year(program)
    survey(program, "b", (300, 2), (300, 2), (300, 2))
    assert values(analyze(program, "cpue"), "mean_cpue") == 2
