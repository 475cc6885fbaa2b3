import datetime as dt
import json

import numpy as np
import pytest

from analysis.estimators.shared.results import Result


@pytest.mark.parametrize(
    ("cell", "stored"),
    [
        (1.5, 1.5),
        (np.float32(1.5), 1.5),
        (np.int64(7), 7),
        (np.bool_(True), True),
        (dt.date(2024, 5, 1), "2024-05-01"),
        ((1, 2), [1, 2]),
        ({np.int64(3): 1}, {"3": 1}),
        (float("nan"), None),
        (np.float64("inf"), None),
        (np.float32("nan"), None),
    ],
)
def test_a_result_is_stored_in_plain_json(cell, stored):
    result = Result("example", [], {"table": [{"cell": cell}]})

    assert json.loads(result.as_json_text())["tables"] == {"table": [{"cell": stored}]}
    assert json.loads(result.as_json_text()) == result.as_json()
