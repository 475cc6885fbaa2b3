import pytest

from analysis.examples import stream
from analysis.methods.survival import METHOD
from analysis.models.summaries import summarise
from analysis.presenting.years import bearing_on
from fieldlog.core.write.flags import open_flags
from tests.support.records import analyze, load_example


@pytest.mark.slow
def test_each_method_finds_the_truth_with_no_caution(db):
    program = load_example(stream.EXAMPLE)
    assert not open_flags(program).exists()
    removal, marks, survival = (
        analyze(program, name) for name in ("removal", "mark-recapture", "survival")
    )
    assert not any(result.caution for result in (removal, marks, survival))

    def holding(truth, estimates):
        return [one.lower <= truth <= one.upper for one in estimates]

    reaches = holding(stream.CAPTURE, removal.named("capture_probability"))
    assert len(reaches) == 15
    assert sum(reaches) >= 13
    pond = [one for one in marks.named("abundance") if "size_class" not in one.group]
    assert holding(stream.POND_TROUT, pond) == [True]
    assert set(holding(stream.SURVIVAL, survival.named("survival"))) == {True}
    # The last year's report has the latest survival, though that is named for an earlier year.
    assert max(summarise(METHOD, survival).years) == 2025
    reported = bearing_on(2025, METHOD, survival)
    assert [one.group for one in reported if one.quantity == "survival"] == [{"year": 2023}]
