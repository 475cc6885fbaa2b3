import re

import pytest

from analysis.estimators.shared.results import Estimate, Result
from analysis.methods.shared.registry import methods
from analysis.report import tables
from tests.support.methods import doubling
from tests.support.records import work_off

MONTHS = [{"period": f"{y}-{m:02}", "n": m} for y in range(1995, 2025) for m in range(1, 13)]


@pytest.mark.slow
def test_a_long_table_starts_with_its_newest_rows_and_has_pages(program, monkeypatch, page_as):
    result = Result("long", [Estimate("total", 1.0)], {"months": MONTHS})
    doubling(monkeypatch, program, "long", run=lambda *_: result)
    work_off()
    crew = page_as("crew")

    first = crew.get("/programs/river/analyses/long/").text
    second = crew.get(re.search(r'href="([^"]+)">Next rows', first)[1]).text

    pages = [re.findall(r"<td>(\d{4}-\d\d)</td>", text) for text in (first, second)]
    assert [(len(page), page[0], page[-1]) for page in pages] == [
        (300, "2024-12", "2000-01"),
        (60, "1999-12", "1995-01"),
    ]


def test_the_report_prints_the_newest_rows_up_to_its_year():
    [table] = tables.of_result("Months.", methods()["cpue"], MONTHS, 2023)

    assert (len(table.rows), table.rows[0][0], table.rows[-1][0]) == (60, "2023-12", "2019-01")
