"""Every Python example in the docs runs, and prints what its comments say."""

import io
import re
from pathlib import Path

import pytest

from analysis import estimators
from fieldlog.core.accounts import issue_token
from fieldlog.sampling.models import Fish
from tests.support.live import ROOT
from tests.support.people import make_member
from tests.support.records import MANAGER, add, add_all, make_program, work_off

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.relative_to(ROOT)}:{number}": code
    for page in PAGES
    for number, code in enumerate(
        re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S), 1
    )
}
WITH_RECORDS = ["docs/architecture.md:1", "docs/r-and-pandas.md:1"]


def run(name, **given):
    exec(compile(EXAMPLES[name], name, "exec"), given)
    return given


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in WITH_RECORDS])
def test_an_example_prints_what_it_says(name, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    run(name)
    said = re.findall(r"print\(.*\)  # (.+)", EXAMPLES[name])
    printed = capsys.readouterr().out.splitlines()
    assert printed
    assert [line for line in printed if line in said] == said


def test_the_write_path_example_stores_a_fish(program):
    sample = add(program, "samples", sample="S1", date="2024-05-01", site="Dam")
    run(WITH_RECORDS[0], program=program, actor=MANAGER)
    assert Fish.objects.get(sample=sample).length_mm == pytest.approx(304.8)


@pytest.mark.slow
def test_the_api_example_reads_records_and_gives_the_pages_cpue(db, client, monkeypatch):
    program = make_program("neuse")
    runs = [
        {"sample": name, "date": "2024-05-01", "site": "Dam", "effort_s": 600} for name in "abc"
    ]
    add_all(program, "samples", runs)
    add_all(program, "fish", [{"sample": "a", "count": 6}, {"sample": "c", "count": 3}])
    work_off()

    def answer(request):
        return io.BytesIO(client.get(request.full_url, headers=request.headers).content)

    monkeypatch.setattr("urllib.request.urlopen", answer)
    monkeypatch.setenv("FIELDLOG_TOKEN", issue_token(make_member(program, "analyst"), "docs"))
    found = run(WITH_RECORDS[1])

    assert found["fish"]["count"].sum() == 9
    for frame in (found["cpue"], found["again"].to_frame()):
        assert frame.query("quantity == 'mean_cpue'")["value"].item() == pytest.approx(18)


def test_the_python_page_lists_all_that_is_public():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in estimators.__all__ if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_source_file_that_a_page_names_is_there(page):
    named = re.findall(
        r"`((?:analysis|api|fieldlog|tests)/[a-z_/-]+(?:\.\w+)?)`", page.read_text("utf-8")
    )
    assert [name for name in named if not Path(ROOT, name).exists()] == []
