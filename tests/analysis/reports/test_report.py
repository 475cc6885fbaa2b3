import io
import re

import docx
import pytest
from django.core.management import CommandError, call_command

from analysis.frozen.freezing import freeze
from analysis.methods.shared.registry import methods
from analysis.recompute import saved
from analysis.report import tables
from tests.support.records import MANAGER, change, work_off

REPORTS = "/programs/river/reports"


@pytest.mark.slow
def test_the_word_report_has_the_years_numbers_methods_and_exclusions(survey, page_as):
    answer = page_as("crew").get(f"{REPORTS}/2023/report.docx")

    document = docx.Document(io.BytesIO(answer.content))
    styled = [(paragraph.style.name, paragraph.text) for paragraph in document.paragraphs]
    text = "\n".join(text for _, text in styled)
    rows = [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]
    assert styled[0] == ("Title", "<b>River</b> =1+1 ")  # XML has no vertical tab
    assert ("Heading 2", "Catch curve") in styled
    assert ("Heading 1", "Tagging and movement") not in styled
    assert rows[1][:2] == ["Triggered", "Fishing mortality F"]
    assert ["Mean CPUE", "2023", "18.0", "fish/h"] in [row[:4] for row in rows]
    assert not any("2025" in row for row in rows)
    assert "Natural mortality M: 0.17" in text
    assert re.search(r"Left out, over all years: .*no effort recorded.* \(1\)", text)
    assert len(document.inline_shapes) == text.count("\nFigure ") >= 2


@pytest.mark.slow
def test_the_web_page_stands_alone_and_omits_what_has_no_data_that_year(survey, page_as):
    answer = page_as("crew").get(f"{REPORTS}/2025/report.html")

    assert answer["Content-Disposition"] == 'attachment; filename="river-2025.html"'
    assert "&lt;b&gt;River" in answer.text
    assert '<td class="number">30.0</td>' in answer.text
    assert "<h3>Catch curve</h3>" not in answer.text
    assert set(re.findall(r'(?:src|href)="(data:|#|.)', answer.text)) == {"data:", "#"}


@pytest.mark.slow
def test_a_study_plan_is_neither_reported_nor_frozen(program, survey, page_as):
    settings = {"high_reward_tags": 50, "study_years": 1, "simulations": 20}
    saved.update(saved.find(program, "study-plan"), MANAGER, "Study plan", settings)
    work_off()
    assert saved.find(program, "study-plan").has_estimates

    text = page_as("crew").get(f"{REPORTS}/2025/report.html").text
    frozen = {run.title for run in freeze(program, MANAGER, 2023).runs.all()}

    assert ("Mean CPUE" in text, "Study plan" in text) == (True, False)
    assert ("Catch curve" in frozen, "Study plan" in frozen) == (True, False)


@pytest.mark.slow
def test_a_result_that_is_out_of_date_says_so(survey, page_as):
    change(survey, count=9)

    text = page_as("crew").get(f"{REPORTS}/2023/report.html").text

    assert "Out of date: records or settings have changed" in text


@pytest.mark.slow
def test_the_command_first_computes_what_is_stale(survey, tmp_path):
    change(survey, count=9)

    call_command("report", program="river", year=2023, output=tmp_path / "2023.html")

    text = (tmp_path / "2023.html").read_text()
    assert ('<td class="number">24.0</td>' in text, "Out of date" in text) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "name", "message"),
    [
        (2024, "a.docx", "no estimates for 2024. There are for 2023, 2025"),
        (2023, "a.pdf", "with .docx or .html"),
        (2023, "nowhere/a.docx", "no folder"),
    ],
)
def test_the_command_names_what_is_wrong(survey, tmp_path, year, name, message):
    with pytest.raises(CommandError, match=message):
        call_command("report", program="river", year=year, output=tmp_path / name)

    assert not list(tmp_path.iterdir())


def test_a_small_value_beside_a_large_one_keeps_its_digits():
    rows = [{"value": value} for value in (1234.5, 0.14, 0.062, 0.0, 1e-12)]

    [table] = tables.of_result("Mixed.", methods()["cpue"], rows, 2023)

    assert [cell for [cell] in table.rows] == ["1,234.5", "0.14", "0.062", "0.0", "0.0"]


def test_a_wide_table_is_split_with_its_names_repeated():
    rows = [{"site": site, **{f"quantity{n}": n for n in range(12)}} for site in "AB"]

    first, second = tables.of_result("Wide.", methods()["cpue"], rows, 2023)

    assert first.rows[1] == ["B", "0", "1", "2", "3", "4", "5"]
    assert second.rows[1] == ["B", "6", "7", "8", "9", "10", "11"]
    assert second.caption == "Wide. Part 2 of 2."
