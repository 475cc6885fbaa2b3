import pandas as pd
import pytest

from analysis.estimators.shared.tagged_fish import complete, from_matrix
from tests.support.tag_studies import cohort

COLUMNS = ["release_month", "released", "return_month", "returned"]


def test_a_matrix_becomes_single_fish():
    matrix = pd.DataFrame(
        [("2005-08", 4, "2005-09", 2), ("2005-08", 4, "2005-08", 1)], columns=COLUMNS
    )
    fish = from_matrix(matrix)
    assert list(fish["released"].dt.day) == [15, 16, 15, 16]
    assert list(fish["returned"].dropna().astype(str)) == ["2005-08-23", "2005-09-15", "2005-09-15"]


def test_a_matrix_with_more_returns_than_releases_is_refused():
    with pytest.raises(ValueError, match="More fish were returned"):
        from_matrix(pd.DataFrame([("2005-08", 1, "2005-09", 2)], columns=COLUMNS))


def test_a_vague_date_begins_no_earlier_than_the_release():
    fish = complete(cohort(1, "2005-05-20", "2005-05-01", returned_latest="2005-05-31"))
    assert fish["returned"][0] == pd.Timestamp("2005-05-20")


def test_a_blank_fate_is_unknown_and_a_misspelt_one_is_refused():
    assert complete(cohort(1, "2005-05-20", "2005-06-01", fate=None))["fate"][0] == "unknown"
    with pytest.raises(ValueError, match="fate"):
        complete(cohort(1, "2005-05-20", "2005-06-01", fate="kept"))
