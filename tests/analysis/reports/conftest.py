import pytest

from analysis.recompute import saved
from fieldlog.core.programs import update_program
from tests.support.once import built_once
from tests.support.records import MANAGER, add, add_all, work_off


@pytest.fixture
@built_once
def survey(program):
    """CPUE of 18 fish/h in 2023 and 30 in 2025, and a catch curve for 2023. Gives a 2023 batch."""
    update_program(program, MANAGER, name="<b>River</b> =1+1\x0b", target_f=0.2, threshold_f=0.3)
    runs = {"A": "2023-05-01", "B": "2023-05-02", "C": "2023-05-03", "D": "2025-05-01"}
    rows = [{"sample": s, "date": d, "site": "Dam", "effort_s": 600} for s, d in runs.items()]
    add_all(program, "samples", [*rows, {"sample": "E", "date": "2023-05-04", "site": "Dam"}])
    batch = add(program, "fish", sample="A", count=6)
    add_all(program, "fish", [{"sample": "C", "count": 3}, {"sample": "D", "count": 5}])
    counts = enumerate([400, 200, 100, 50, 25, 12, 6], start=2)
    add_all(program, "catch-at-age", [{"year": 2023, "age": a, "count": n} for a, n in counts])
    saved.update(saved.find(program, "catch-curve"), MANAGER, "Catch curve", {"m": 0.17})
    work_off()
    return batch
