"""The integrated model's settings, and what it reads from the records. Nothing here samples."""

import datetime as dt

import pytest
from django.utils import timezone

from analysis.methods.integrated_mortality import METHOD
from analysis.methods.integrated_mortality.settings import options_of
from analysis.methods.shared import computing
from fieldlog.core.errors import RefusedError
from tests.support import tracking
from tests.support.records import add, add_all, analyze, change
from tests.support.tag_records import release, report, said

check = METHOD.settings_form.check


def load(program, **settings):
    return computing.load(METHOD, program, check(settings))


def test_settings_are_read_as_typed_and_as_stored():
    typed = {
        "sectors": "River, Sound + Pamlico",
        "availability": ["River = 0.45", "Sound=0.07"],
        "closed_months": "River=1-2 5-12; Sound=5-9",
        "reporting_prior": "0.2, 0.4",
        "log_f_prior": [-12, 0],
        "m": 0.15,
    }
    assert check(check(typed)) == check(typed)
    options = options_of(check(typed))
    assert options.sectors == [["River"], ["Sound", "Pamlico"]]
    assert options.availability == {"River": 0.45, "Sound": 0.07}
    assert options.closed_months["Sound"] == [5, 6, 7, 8, 9]
    assert (options.reporting_prior, options.log_f_prior) == ([0.2, 0.4], [-12, 0])
    assert (options.m, options.retention, options.log_m_prior) == (0.15, None, [])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sectors": "A, B + a"}, "Name each sector once"),
        ({"sectors": "A +"}, "on each side"),
        ({"sectors": list("ABCDEFGH")}, "7 at most"),
        ({"availability": "River"}, "a sector and a share"),
        ({"availability": "River=nan"}, "a sector and a share"),
        ({"closed_months": "River"}, "a sector and its months"),
        ({"closed_months": "River=13"}, "from 1 to 12"),
        ({"reporting_prior": [0.4, 0.2]}, "a lower limit and then a higher"),
        ({"m_se": 0.1}, "Give a number too"),
        ({"log_f_prior": [-10]}, "a lower limit and then a higher"),
        ({"log_f_prior": [-10, 9]}, "from -20 to 3"),
        ({"release_slope_prior": [0.3]}, "a mean and a standard deviation"),
        ({"period_starts": [5, 6]}, "The year must start"),
        ({"period_starts": [1, 7], "seasons": [3]}, "Each season must start"),
        ({"water_temp_c": [10, 20]}, "twelve numbers"),
        ({"start": "2020-05", "end": "2020-04"}, "before the first"),
        ({"draws": 10**6}, "5000"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(RefusedError, match=message):
        check(settings)


def test_a_program_with_no_second_source_is_told_so_at_once(program, django_assert_max_num_queries):
    for_flags = 1  # Every analysis asks, since a flagged record can be why it has no result.
    for_waters = 2  # The waters and the populations, to say what the result is about.
    for_imports = 1  # Whether one is only partly written.
    with django_assert_max_num_queries(2 + for_flags + for_waters + for_imports):
        assert load(program).warnings == ["No tagged Striped Bass has been released."]
    report(program, release(program, 30)[:25])
    with django_assert_max_num_queries(4 + for_flags + for_waters + for_imports):
        assert "always_fit" in load(program).warnings[0]

    add(program, "scans", date="2005-06-01", sector="Commercial", scanned=10)
    result = analyze(program, METHOD.name)
    assert result.status == "not_estimable"
    assert "add too little" in said(result)
    assert "no sector “Rivver”" in said(analyze(program, METHOD.name, availability="Rivver=0.4"))


def test_pooled_waters_reach_the_model(program):
    for water in ("Town Lake", "Far Lake"):
        add(program, "waterbodies", name=water)
        add(program, "releases", date="2005-05-01", waterbody=water, tag=water[0] + "1")
    assert "No tag was reported" in said(analyze(program, METHOD.name, always_fit=True))


def test_without_detections_a_fish_with_a_transmitter_is_a_tagged_fish(program):
    release(program, 1, transmitter="A69-1303-63366")
    frames = load(program, always_fit=True).frames
    assert (frames["fish"]["count"].sum(), "histories" in frames) == (1, False)


@pytest.mark.slow
def test_a_fish_with_a_transmitter_is_legal_or_not_by_its_length_at_release(program):
    change(program.species, legal_min_mm=450)
    tracking.deploy(program)
    tracking.tag(program, 1, length_mm=500)
    tracking.tag(program, 2, length_mm=400)
    tracking.hear(program, *((n, "1", "2020-04-01", "2020-06-20") for n in (1, 2)))
    fish = load(program).frames["histories"].drop_duplicates("fish").sort_values("length_mm")
    assert fish[["length_mm", "protected"]].to_numpy().tolist() == [[400, True], [500, False]]


@pytest.mark.parametrize(("year_start", "open_years"), [(1, [2005, 2006]), (12, [2005, 2005])])
def test_a_year_is_open_for_90_days_after_its_end(program, monkeypatch, year_start, open_years):
    report(program, release(program, 1))
    settings = {"always_fit": True, "year_start": year_start}
    for today, year in zip(("2006-03-31", "2006-04-01"), open_years, strict=True):
        now = dt.datetime.fromisoformat(f"{today}T18:00Z")
        monkeypatch.setattr(timezone, "now", lambda now=now: now)
        assert load(program, **settings).facts["open_year"] == year
    assert METHOD.changes_with_date(program, check(settings), dt.date(2006, 3, 31)) == (
        year_start == 1
    )
    assert not METHOD.changes_with_date(program, check(settings), dt.date(2006, 4, 1))


@pytest.mark.slow
def test_ages_and_temperatures_come_from_the_records(program):
    release(program, 1, length_mm=500)
    add(program, "catch-at-age", year=2005, age=3, count=40)
    samples = [("2005-05-01", 14), ("2005-05-09", 18), ("2005-06-01", None)]
    add_all(
        program,
        "samples",
        [{"sample": day, "date": day, "site": "Weir", "water_temp_c": c} for day, c in samples],
    )
    frames = load(program, always_fit=True).frames
    assert frames["temperatures"]["water_temp_c"].tolist() == [16]
    assert frames["ages"].to_numpy().tolist() == [[2005, 3, 40]]
    assert "ages" not in load(program, always_fit=True, max_length_mm=899).frames
    assert "ages" in load(program, catch_ages="3-10", max_length_mm=899).frames
    assert (
        "has no water temperature" in load(program, always_fit=True, gauge="02080500").warnings[0]
    )
