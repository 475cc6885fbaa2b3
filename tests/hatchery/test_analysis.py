import pytest

from analysis.examples.hatchery import write_neuse
from analysis.recompute import saved
from analysis.recompute.queue import claimable
from fieldlog.core.write.flags import open_flags
from fieldlog.core.write.writing import writing
from tests.support.importing import load
from tests.support.records import MANAGER, add, add_all, analyze, change, void, work_off
from tests.support.tag_records import figure_text, left_out, said


def shares(result):
    return {tuple(e.group.items()): (e.value, e.n) for e in result.named("hatchery_share")}


def origins(result):
    rows = result.tables["by_year_class"]
    return {row["year_class"]: (row["hatchery"], row["wild"], row["unknown"]) for row in rows}


@pytest.mark.slow
def test_the_neuse_example_gives_the_published_147_of_200(program):
    with writing(program, MANAGER) as writer:
        write_neuse(writer)

    result = analyze(program, "hatchery")

    assert shares(result) == {(): (147 / 200, 200), (("year", 2014),): (147 / 200, 200)}
    assert origins(result) == {2010: (85, 0, 0), 2011: (62, 0, 0), None: (0, 0, 53)}
    assert [row["share_of_sample"] for row in result.tables["by_year_class"]][:2] == [0.425, 0.31]
    assert "(53) are of unknown origin, not wild" in said(result)
    assert "Unknown origin" in figure_text(result)
    assert not open_flags(program).exists()


@pytest.fixture
def typed(program):
    """Fish of 2014 with their ages and lengths, and the lab's results from a file."""
    add(program, "samples", sample="S1", date="2014-05-01", site="Dam", effort_s=600)
    fish = [(4, 560, "hatchery,2010,")] * 2 + [(None, 570, "hatchery,,F1"), (4, 510, "wild,,")]
    fish += [(5, 640, "no_match,,"), (3, None, "failed,,"), (3, None, ",,")]
    rows = [
        {"sample": "S1", "vial": f"V{n}", "age": age, "length_mm": length}
        for n, (age, length, _) in enumerate(fish)
    ]
    add_all(program, "fish", rows)
    sheet = "".join(f"V{n},{result}\n" for n, (_, _, result) in enumerate(fish))
    assert load(program, "specimen,parentage,year_class,dam\n" + sheet).created == 7
    return add(program, "broodstock", label="f1", year_class=2010, genotyped=True)


@pytest.mark.slow
def test_shares_by_year_class_and_length_from_single_records(program, typed):
    result = analyze(program, "hatchery", bin_mm=100)

    assert origins(result) == {2009: (0, 0, 1), 2010: (3, 1, 0)}
    assert shares(result) == {
        (): (3 / 5, 5),
        (("year", 2014),): (3 / 5, 5),
        (("year_class", 2010),): (3 / 4, 4),
        (("length_mm", 500),): (3 / 4, 4),
        (("length_mm", 600),): (0, 1),
    }
    assert left_out(result) == {"clips with no result yet": 1, "clips that could not be typed": 1}
    assert "Length (mm)" in figure_text(result)
    assert shares(analyze(program, "hatchery", max_length_mm=575))[()] == (3 / 4, 4)
    assert analyze(program, "hatchery", years=2013).status == "not_estimable"


@pytest.mark.slow
def test_a_year_class_is_marked_only_if_all_its_stocked_fish_are(program, typed):
    stocking = add(program, "stockings", date="2010-11", year_class=2010, count=900)
    assert origins(analyze(program, "hatchery"))[2010] == (3, 1, 0)

    add(program, "broodstock", label="M1", year_class=2010)
    result = analyze(program, "hatchery")
    assert origins(result)[2010] == (3, 0, 1)
    assert "No year class is known to be genetically marked" in said(result)
    assert origins(analyze(program, "hatchery", marked_from=2009))[2009] == (0, 1, 0)

    change(stocking, genetically_marked=True)
    assert origins(analyze(program, "hatchery"))[2010] == (3, 1, 0)

    void(stocking)
    assert origins(analyze(program, "hatchery"))[2010] == (3, 0, 1)


@pytest.mark.slow
def test_the_saved_analysis_goes_stale_with_what_it_reads(program, typed):
    stored = saved.find(program, "hatchery")
    for write in (lambda: void(typed), lambda: add(program, "final-ages", specimen="V4", age=4)):
        work_off()
        assert stored not in claimable()
        write()
        assert stored in claimable()


def test_no_results_is_not_estimable(program):
    assert "No fin clip has a parentage result" in said(analyze(program, "hatchery"))
