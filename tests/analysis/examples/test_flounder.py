import pytest

from analysis.examples.base import DATA
from analysis.examples.flounder import DATE_TO_TRY, EXAMPLE, TAG_AT_LARGE
from fieldlog.core.write.flags import open_flags
from fieldlog.tagging.models import Release, Return
from tests.support.records import add, analyze, load_example
from tests.support.tag_records import figure_text

PUBLISHED, ACTUAL = (saved.settings for saved in EXAMPLE.analyses)
TABLE = {0.2: [0.5289, 1.5335], 0.404: [0.5402, 1.584], 0.58: [0.55, 1.6293]}


def fit(program, settings, **changes):
    return analyze(program, "tag-mortality", **{**settings, "compare": "never", **changes})


def f_by_year(result):
    return [estimate.value for estimate in result.named("F")]


def test_the_matrix_is_the_published_one(shared):
    name = "flounder-recoveries.csv"
    assert (DATA / name).read_text() == (shared / "reference" / name).read_text()


@pytest.mark.slow
def test_single_records_give_the_published_f(db):
    program = load_example(EXAMPLE)
    assert (Release.objects.count(), Return.objects.count()) == (1954, 680)
    assert not open_flags(program).exists()

    for m, expected in TABLE.items():
        assert f_by_year(fit(program, PUBLISHED, m=m)) == pytest.approx(expected, abs=5e-5)
        alone = [
            f_by_year(fit(program, PUBLISHED, m=m, same_year_only=False, start=start, end=end))[0]
            for start, end in (("2005-08", "2005-11"), ("2006-05", "2006-11"))
        ]
        assert alone == pytest.approx(expected, abs=5e-5)

    before = fit(program, PUBLISHED, compare="auto")
    assert len(before.tables["candidates"]) == 5
    assert "Target F 0.95" in figure_text(before)
    # Mid-month releases leave a little over half of a 31-day month, so F is near 2.1777.
    assert f_by_year(fit(program, ACTUAL))[1] == pytest.approx(2.1777, abs=0.03)

    assert not Return.objects.filter(tag=TAG_AT_LARGE).exists()
    add(program, "returns", tag=TAG_AT_LARGE, date=DATE_TO_TRY, fate="harvested")
    assert f_by_year(fit(program, PUBLISHED))[1] > f_by_year(before)[1] + 0.005
