import pytest

from analysis.estimators.shared.results import Estimate
from analysis.methods.shared.registry import methods
from analysis.presenting.headlines import rounded


@pytest.mark.parametrize(
    ("value", "lower", "upper", "said"),
    [
        (0.468, 0.389, 0.611, ("0.47", "0.39 to 0.61")),
        (82.04, 59.48, 110.24, ("82", "59 to 110")),
        (0.5375, 0.5301, 0.5449, ("0.537", "0.530 to 0.545")),
        (12_345.0, 9_876.0, 15_432.0, ("12,300", "9,900 to 15,400")),
        (1490.3, 2.9, 2977.6, ("1,500", "3 to 3,000")),  # two figures, and no limit of zero
        (0.0, 0.0, 0.308, ("0.00", "0.00 to 0.31")),
        (0.254, -0.0001, 0.6, ("0.25", "0.00 to 0.60")),
        (50, 47, None, ("50", "47 or more")),
        (0.034005, None, None, ("0.0340", "")),  # no error, so the usual digits
        (3, 3, 3, ("3", "3 to 3")),
    ],
)
def test_a_headline_has_the_digits_that_its_interval_warrants(value, lower, upper, said):
    shown = rounded(methods()["cpue"], Estimate("any", value, lower=lower, upper=upper))

    assert (shown.value, shown.interval) == said
