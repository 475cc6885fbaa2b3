import csv
from collections import Counter, defaultdict

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.models import SavedAnalysis
from fieldlog.core.models import Flag
from fieldlog.lab.models import Specimen
from fieldlog.sampling import far_values, measures
from fieldlog.sampling.models import UsualValues
from fieldlog.tablet.pulling import pull
from tests.support.records import add, add_all, analyze, change, flags, restore, void, work_off

REVIEW = "/programs/river/review/"
# 127 fish of 200 to 500 mm, half as many at each age from 1 to 7.
USUAL = [
    {"sample": "S1", "age": age, "length_mm": 150 + 50 * age}
    for age in range(1, 8)
    for _ in range(2 ** (7 - age))
]


@pytest.fixture
def sample(program):
    return add(program, "samples", sample="S1", date="2024-05-01", site="Dam", effort_s=600)


@pytest.fixture
def survey(program, sample):
    return add_all(program, "fish", USUAL)


def fish(program, **fields):
    return add(program, "fish", sample="S1", **fields)


def named(result):
    return [warning for warning in result.warnings if "Flagged under Review" in warning]


@pytest.mark.parametrize("when", ["before", "with", "after"])
def test_far_values_are_flagged_in_any_order_of_arrival(program, sample, when):
    odd = [
        {"sample": "S1", "length_mm": 300, "age": 44},
        {"sample": "S1", "count": 10_000_000},
        {"sample": "S1", "length_mm": 9999},
        {"sample": "S1", "length_mm": 9998},
        {"sample": "S1", "length_mm": 30},
        {"sample": "S1", "length_mm": 9999, "species": "Gar"},
    ]
    writes = {"before": [odd, USUAL], "with": [odd + USUAL], "after": [USUAL, odd]}[when]
    for rows in writes:
        add_all(program, "fish", rows)
    codes = Counter(Flag.objects.values_list("code", flat=True))
    assert codes == {"far_age": 1, "far_count": 1, "far_length": 4}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"length_mm": 1000, "age": 14, "count": 1000}, []),
        ({"length_mm": 100, "age": 0}, []),
        ({"length_mm": 1001, "age": 15, "count": 1001}, ["far_age", "far_count", "far_length"]),
        ({"length_mm": 99}, ["far_length"]),
        ({"species": "Gar", "length_mm": 2000, "age": 28, "count": 10_000}, []),
        ({"species": "Gar", "length_mm": 2001}, ["far_length"]),
    ],
)
def test_the_limits_are_one_wide_gap_beyond_the_usual_values(program, survey, fields, expected):
    assert flags(fish(program, **fields)) == expected


def test_a_flag_follows_its_record_and_goes_when_the_gap_fills(program, survey):
    old = fish(program, age=20)
    void(old)
    assert flags(old) == []
    restore(old)
    assert flags(old) == ["far_age"]
    fish(program, age=12)
    assert flags(old) == []
    change(old, age=44)
    assert flags(old) == ["far_age"]
    change(old, age=4)
    assert flags(old) == []


def test_an_accepted_flag_outlasts_new_limits_and_a_new_name(program, survey, page_as):
    old = fish(program, age=44)
    page_as("crew").post(f"{REVIEW}flags/{Flag.objects.get().pk}/accept/")
    fish(program, age=9)
    change(program.species, name="Rockfish")
    change(old, sex="female")
    assert (flags(old), Flag.objects.count()) == ([], 1)


def test_a_date_is_judged_among_its_kind_or_else_by_the_others(program):
    rows = [
        {"sample": n, "date": f"{n}-05-01", "site": "Dam", "effort_s": 9}
        for n in (1942, 1996, 1997, 1998)
    ]
    first, *_ = add_all(program, "samples", rows)
    resumed = add(program, "samples", sample="S", date=program.today(), site="Dam", effort_s=9)
    early, late = (
        add(program, "releases", tag=year, date=f"{year}-05-01") for year in (1924, 1980)
    )
    assert [flags(one) for one in (first, resumed, early, late)] == [
        ["far_date"],
        [],
        ["far_date"],
        [],
    ]


def test_an_age_from_the_lab_is_flagged_once_and_the_reader_is_told(program, survey, page_as):
    read = fish(program, length_mm=300, envelope="E1", sex="female")
    row = f"/programs/river/lab/worklists/first-reads/{Specimen.objects.get().uuid}/"
    Specimen.objects.update(draw_made=True)
    assert "An age of 44" in page_as("lab").post(row, {"age": 44}).json()["flags"][0]
    assert Flag.objects.get().record_uuid == read.uuid
    assert len(named(analyze(program, "maturity", sex="all"))) == 1


def test_an_ordinary_write_does_not_read_the_other_fish(program, survey):
    with CaptureQueriesContext(connection) as queries:
        fish(program, length_mm=300, age=3)
    assert not [query for query in queries if "GROUP BY" in query["sql"]]


def test_wild_values_are_judged_without_a_survey_until_they_are_too_many(program, survey):
    with CaptureQueriesContext(connection) as queries:
        wild = [fish(program, length_mm=5000) for _ in range(6)]  # a twentieth of 127
    assert not [query for query in queries if "GROUP BY" in query["sql"]]
    assert [flags(one) for one in wild] == [["far_length"]] * 6
    fish(program, length_mm=5000)
    assert not Flag.objects.exists()


def test_records_from_before_the_check_are_judged_on_upgrade(program, survey):
    old = fish(program, age=44)
    for derived in (Flag, UsualValues):
        derived.objects.all().delete()
    far_values.after_upgrade()
    assert flags(old) == ["far_age"]


def test_the_tablet_gets_the_limits(program, survey):
    own = str(program.species.uuid)
    assert pull(program).program["limits"] == {
        "length_mm": {own: [100, 1000], "": (50, 2000)},
        "count": {own: [0, 1000], "": (0, 10_000)},
        **{column: {} for column in ("scanned", "kept", "released")},
    }


def test_real_surveys_are_hardly_flagged(shared):
    columns = [
        ("oklahoma/four-lakes", "Species.Code", "TL_mm", measures.LENGTH),
        ("oklahoma/four-lakes", "Species.Code", "Number.of.individuals", measures.COUNT),
        ("oklahoma/crappie-ages", "Species.Code", "TL_mm", measures.LENGTH),
        ("oklahoma/crappie-ages", "Species.Code", "Age", measures.AGE),
        ("survey/BGHRfish", "specCode", "length", measures.LENGTH),
        ("survey/BGHRfish", "specCode", "count", measures.COUNT),
        ("survey/stream-passes", "Species", "Length_mm", measures.LENGTH),
        ("survey/RuffeSLRH92", "", "length", measures.LENGTH),
        ("survey/RuffeSLRH92", "", "age", measures.AGE),
        ("survey/StripedBass3", "", "tl", measures.LENGTH),
        ("survey/StripedBass3", "", "age", measures.AGE),
        ("survey/YERockfish", "", "length", measures.LENGTH),
        ("survey/YERockfish", "", "age", measures.AGE),
    ]
    far, total = [], 0
    for name, species, column, measure in columns:
        groups = defaultdict(Counter)
        for row in csv.DictReader((shared / f"samples/{name}.csv").read_text().splitlines()):
            if row[column] not in ("", "NA", "."):
                groups[row.get(species, "one")][float(row[column])] += 1
        spreads = {group: measures.Spread.of(measure, own) for group, own in groups.items()}
        limits = measures.limits_of(measure, spreads)
        for group, own in groups.items():
            total += own.total()
            bounds = limits.get(group, limits.get(""))
            far += [value for value in own.elements() if not measures.is_within([value], bounds)]
    assert (far, total > 30_000) == ([27], True)


@pytest.mark.slow
def test_a_result_names_the_flagged_fish_that_it_rests_on(program, survey):
    add(program, "species", name="Shad")
    old = fish(program, length_mm=300, age=44, sex="male", tag="A1")
    for method in ("catch-curve", "age-length", "growth", "cpue"):
        (warning,) = named(analyze(program, method))
        assert f"“Striped Bass, 300 mm” of sample S1 (id {old.uuid})" in warning
        assert "An age of 44" in warning
    for method, settings in (
        ("cpue", {"species": "Shad"}),
        ("catch-curve", {"species": "Shad"}),
        ("cpue", {"years": [2023]}),
        ("growth", {"sex": "female"}),
        ("tag-retention", {}),
        ("maturity", {}),
    ):
        assert named(analyze(program, method, **settings)) == [], method
    add_all(
        program, "catch-at-age", [{"year": 2024, "age": n, "count": 90 // n} for n in (1, 2, 3)]
    )
    assert named(analyze(program, "catch-curve")) == []


@pytest.mark.slow
def test_a_study_that_a_release_in_1924_spoils_names_it(program, survey):
    tags = [{"tag": f"A{n}", "date": f"{2022 + n % 2}-05-01", "reward_usd": 100} for n in range(40)]
    add_all(program, "releases", [*tags, {"tag": "OLD-1", "date": "1924-05-01", "reward_usd": 100}])
    returns = [{"tag": f"A{n}", "date": "2023-08-01", "fate": "harvested"} for n in range(9)]
    add_all(program, "returns", returns)
    result = analyze(program, "tag-mortality")
    (warning,) = named(result)
    assert "the release “OLD-1”" in warning
    assert "The year 1924" in warning
    assert named(analyze(program, "cpue")) == named(analyze(program, "size-structure")) == []


def test_a_result_names_five_records_and_counts_the_rest(program, survey):
    add_all(program, "fish", [{"sample": "S1", "length_mm": 9999}] * 6)
    *five, rest = named(analyze(program, "cpue"))
    assert (len(five), "1 more of the records" in rest) == (5, True)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["accepted", "filled by another kind"])
def test_the_stored_result_loses_its_warning_with_the_flag(program, survey, page_as, way):
    SavedAnalysis.objects.exclude(name__in=["cpue", "age-length"]).delete()
    fish(program, length_mm=1100)
    work_off()
    assert named(SavedAnalysis.objects.get(name="cpue").good_run.result)
    if way == "accepted":
        page_as("crew").post(f"{REVIEW}flags/accept/", {"flag": Flag.objects.get().pk})
    else:
        add(program, "broodstock", label="F1", year_class=2024, length_mm=800)
    work_off()
    assert not named(SavedAnalysis.objects.get(name="cpue").good_run.result)


def test_review_accepts_many_flags_but_only_those_shown_and_ones_own(program, sample, page_as):
    heavy = add_all(program, "fish", [{"sample": "S1", "length_mm": 99, "weight_g": 900}] * 4)
    theirs = add(program, "specimens", specimen="E1", length_mm=99, weight_g=900)
    other_cause = add(program, "samples", sample="S2", date="2024-05-01", site="Dam")
    crew, accept = page_as("crew"), f"{REVIEW}flags/accept/"

    ticked = Flag.objects.filter(record_uuid__in=[heavy[0].uuid, heavy[1].uuid, theirs.uuid])
    sent = {"flag": [*ticked.values_list("pk", flat=True), "x"], "cause": "improbable_weight"}
    page = crew.post(accept, sent, follow=True)
    assert "Accepted 2 flags." in page.text
    assert "Accept all 2 of" in page.text

    unseen = fish(program, length_mm=99, weight_g=900)
    crew.post(accept, {"cause": "improbable_weight", "up_to": page.context["of_cause"]["newest"]})
    still_open = Flag.objects.filter(accepted_by=None).values_list("record_uuid", flat=True)
    assert set(still_open) == {theirs.uuid, other_cause.uuid, unseen.uuid}
    assert "No flag was accepted" in crew.post(accept, follow=True).text


def test_review_names_a_cause_in_words_and_accepts_from_a_row(program, sample, page_as):
    add_all(program, "fish", [{"sample": "S1", "count": n} for n in (*[1] * 120, 10_000_000)])
    crew, flag = page_as("crew"), Flag.objects.get(code="far_count")
    accept = f"{REVIEW}flags/{flag.pk}/accept/"

    above, _, rows = crew.get(REVIEW).text.partition("<table")

    assert ("Unusual count (1)" in above, "Accept those ticked" in above) == (True, True)
    assert f'formaction="{accept}"' in rows
    assert crew.post(accept, {"cause": "far_count"}).url == f"{REVIEW}?cause=far_count"
    assert Flag.objects.get(pk=flag.pk).accepted_at
