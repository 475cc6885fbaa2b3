import numpy as np
import pandas as pd
import pytest

from analysis.estimators.reporting_rate.pit_scans import pit_scan_study
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.tag_retention.evidence import Known, Retention
from tests.support.tag_studies import bias_and_coverage, cohort, simulate, study


def effort(*rows):
    return pd.DataFrame(rows, columns=["sector", "month", "scanned", "harvested"])


def fish(count, returned=None, scanned=None, sector="net", fate="harvested", **columns):
    columns = {"pit": True, "sector": sector, "scan_sector": sector, **columns}
    return cohort(count, "2011-04-15", returned, scanned=scanned, fate=fate, **columns)


MAY = effort(("net", "2011-05-01", 250, 1000))
# Ten found in a quarter of the harvest stand for 40, of which 12 were reported.
BASE = study(fish(12, "2011-05-10"), fish(10, scanned="2011-05-10"), fish(478))


def test_by_hand():
    result = pit_scan_study(BASE, MAY)
    assert result.by_sector["net"].value == pytest.approx(12 / 40)
    assert result.pooled.se == pytest.approx(0.3 * (1 / 12 + 1 / 10) ** 0.5)


def test_lost_tags_of_both_kinds_are_allowed_for():
    result = pit_scan_study(BASE, MAY, pit_retention=0.9, retention=0.8)
    assert result.pooled.value == pytest.approx(12 / (40 / 0.9 * 0.8))
    shedding = pit_scan_study(BASE, MAY, retention=Retention(Known(1), loss_per_month=0.1))
    assert shedding.pooled.value == pytest.approx(0.3 / np.exp(-0.1 * 25 / 30.4375))


def test_doubt_about_retention_widens_the_error():
    result = pit_scan_study(BASE, MAY, pit_retention=Known(1, 0.1), retention=Known(1, 0.2))
    assert result.pooled.se == pytest.approx(0.3 * (1 / 12 + 1 / 10 + 0.01 + 0.04) ** 0.5)


def test_returns_are_per_external_tag_and_detections_per_pit_tag():
    result = pit_scan_study(study(BASE, fish(500, external=False)), MAY)
    assert result.pooled.value == pytest.approx((12 / 500) / (40 / 1000))


def test_a_month_with_harvest_and_no_scans_is_reported_and_not_a_zero():
    months = pd.concat([MAY, effort(("net", "2011-06-01", None, 800))])
    result = pit_scan_study(study(BASE, fish(30, "2011-06-10")), months)
    assert result.pooled.value == pytest.approx(0.3)
    assert "Harvest but no scans" in result.warnings[0]
    assert "net 2011-06" in result.warnings[0]
    assert [exclusion.count for exclusion in result.excluded] == [30]
    assert (result.months[1].scanned_share, result.months[1].returns) == (None, 30)


def test_each_sector_has_its_own_share_and_rate():
    months = pd.concat([MAY, effort(("rod", "2011-05-01", 10, 100), ("pot", "2011-05-01", 5, 9))])
    rod = study(fish(16, "2011-05-10", sector="rod"), fish(2, scanned="2011-05-10", sector="rod"))
    result = pit_scan_study(study(BASE, rod), months)
    rates = {sector: rate.value for sector, rate in result.by_sector.items()}
    assert rates == pytest.approx({"net": 0.3, "rod": 0.8})
    assert result.pooled.value == pytest.approx(28 / 60)
    assert any("sector pot" in warning for warning in result.warnings)


def test_unknown_fates_are_shared_like_the_known():
    more = study(fish(4, "2011-05-10", fate="released"), fish(8, "2011-05-10", fate="unknown"))
    assert pit_scan_study(study(BASE, more), MAY).pooled.value == pytest.approx((12 + 6) / 40)


def test_returns_that_name_no_sector_are_shared_like_the_landings():
    """The nets landed a quarter of the fish, so 12 of the 48 returns are theirs."""
    months = pd.concat([MAY, effort(("rod", "2011-05-01", None, 3000))])
    tagged = study(fish(48, "2011-05-10", sector=""), fish(10, scanned="2011-05-10"), fish(442))
    result = pit_scan_study(tagged, months)
    assert result.pooled.value == pytest.approx(12 / 40)
    assert any("No return names its sector" in warning for warning in result.warnings)


def test_more_scanned_than_landed_is_a_share_of_one():
    result = pit_scan_study(BASE, effort(("net", "2011-05-01", 120, 100)))
    assert (result.pooled.value, result.pooled.uncapped) == (1, pytest.approx(1.2))
    assert "More fish scanned than landed" in result.warnings[0]


@pytest.mark.parametrize(
    ("tagged", "months", "missing"),
    [
        (fish(5, pit=False), MAY, "No fish with a PIT tag"),
        (BASE, effort(), "No sector has a month"),
        (BASE, effort(("net", "2011-05-01", 250, None)), "No sector has a month"),
        (fish(5, "2011-05-10"), MAY, "found no PIT tag"),
        (fish(5, scanned="2011-05-10"), MAY, "No standard tag was returned"),
        (fish(5, external=False), MAY, "never released in the same month"),
    ],
)
def test_says_what_is_missing(tagged, months, missing):
    with pytest.raises(NotEstimableError, match=missing):
        pit_scan_study(tagged, months)


@pytest.mark.slow
def test_simulated_studies_have_little_bias_and_intervals_that_cover():
    rng = np.random.default_rng(2)
    share = np.array([0.2, 0.5, 0.0, 0.3, 0.6, 0.25])
    months = effort(*(("net", f"2000-0{i + 1}-01", 1000 * p, 1000) for i, p in enumerate(share)))
    loss = {"retention": 0.9, "loss_per_month": 0.08, "double_share": 0.3}
    rates = []
    for _ in range(60):
        tagged = simulate(rng, f_by_month=[0.15] * 6, m=0.3, per_month=500, reporting=0.4, **loss)
        month = tagged["caught"].dt.month.fillna(1).astype(int) - 1
        found = rng.random(len(tagged)) < share[month] * 0.95
        tagged = tagged.assign(
            pit=True, sector="net", scan_sector="net", scanned=tagged["caught"].where(found)
        )
        retention = Retention(Known(0.9), 0.08)
        rates.append(pit_scan_study(tagged, months, pit_retention=0.95, retention=retention).pooled)
    bias, coverage = bias_and_coverage(rates, 0.4)
    assert abs(bias) < 0.03
    assert coverage >= 0.88
