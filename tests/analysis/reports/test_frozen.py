import datetime as dt
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from django.core.management import CommandError, call_command

from analysis.frozen import bundles, exact
from analysis.frozen.freezing import freeze
from analysis.frozen.reproducing import reproduce
from fieldlog.core.errors import RefusedError
from tests.support.records import MANAGER, change, work_off

REPORTS = "/programs/river/reports"
PUBLISHED = f"{REPORTS}/2023/published/1"


def reproduced(path):
    said = io.StringIO()
    call_command("reproduce", path, stdout=said)
    return said.getvalue()


@pytest.mark.slow
def test_a_correction_leaves_it_alone_and_shows_how_far_things_moved(survey, page_as, tmp_path):
    analyst = page_as("analyst")
    assert page_as("crew").post(f"{REPORTS}/freeze/", {"year": 2023}).status_code == 403
    page = analyst.post(f"{REPORTS}/freeze/", {"year": 2023, "note": "F-22"}, follow=True)
    assert "No live estimate has moved" in page.text

    change(survey, count=9)
    work_off()

    drifts = {d.frozen.run.analysis.name: d for d in analyst.get(f"{PUBLISHED}/").context["drifts"]}
    # 36, 0 and 18 fish/h have an SE of 18/√3, and the mean rose by 6.
    assert drifts["cpue"].rows[0] == (
        "Mean CPUE, 2023",
        "18.0",
        "24.0",
        "fish/h",
        "+33.3%, +0.58 SE",
    )
    assert drifts["catch-curve"].moved == 0
    for live, mean in ((False, "18.0"), (True, "24.0")):
        call_command("report", program="river", year=2023, output=tmp_path / "r.html", live=live)
        found = f'<td>Mean CPUE, 2023</td><td class="number">{mean}</td>'
        assert found in (tmp_path / "r.html").read_text()
    assert "frozen as published" in analyst.get(f"{PUBLISHED}/report.html").text


@pytest.mark.slow
def test_only_current_results_are_frozen_and_a_second_time_is_an_edition(program, survey):
    freeze(program, MANAGER, 2023)
    with pytest.raises(RefusedError, match="already frozen"):
        freeze(program, MANAGER, 2023)

    change(survey, count=9)
    with pytest.raises(RefusedError, match="Not up to date yet"):
        freeze(program, MANAGER, 2023)

    work_off()
    assert str(freeze(program, MANAGER, 2023)) == "2023, edition 2"


@pytest.mark.slow
def test_a_bundle_reproduces_with_no_database(
    program, survey, page_as, tmp_path, django_assert_num_queries
):
    freeze(program, MANAGER, 2023)
    assert page_as("lab").get(f"{PUBLISHED}/cpue.zip").status_code == 403
    path = tmp_path / "bundle.zip"
    path.write_bytes(page_as("analyst").get(f"{PUBLISHED}/cpue.zip").content)

    with django_assert_num_queries(0):
        assert reproduced(path).startswith("Reproduced all")


@pytest.mark.slow
def test_a_bundle_that_was_altered_or_cut_short_fails(survey, tmp_path):
    call_command("freeze", program="river", year=2023, bundles=tmp_path)
    whole, altered = tmp_path / "river-2023-catch-curve.zip", tmp_path / "altered.zip"
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(altered, "w") as copy:
        for name in source.namelist():
            content = source.read(name)
            copy.writestr(name, content.replace(b"100", b"150") if "inputs" in name else content)

    with pytest.raises(CommandError, match=r"estimates differ\. Its inputs are not those"):
        reproduced(altered)

    altered.write_bytes(whole.read_bytes()[:-40])
    with pytest.raises(CommandError, match="not a whole bundle"):
        reproduced(altered)


@pytest.mark.slow
def test_a_quantity_that_was_not_published_is_no_difference(survey, tmp_path):
    call_command("freeze", program="river", year=2023, bundles=tmp_path)
    bundle = bundles.read(tmp_path / "river-2023-catch-curve.zip")
    only_z = replace(bundle.result, estimates=bundle.result.named("Z"))
    again = reproduce(replace(bundle, result=only_z))

    assert again.result.named("A")
    assert again.differing == []


def test_frames_and_facts_read_back_exactly():
    frame = pd.DataFrame(
        {
            "length": [0.1 + 0.2, np.nan],
            "age": pd.array([3, None], "Int64"),
            "date": [dt.date(2024, 2, 29), None],
            "at": pd.to_datetime(["2024-05-01 10:00:00.5", None], utc=True),
            "day": pd.to_datetime(["2024-05-01", "2024-05-02"]),
            "sex": pd.Categorical(["male", None], ["male", "female"]),
            "site": ["=1+1", None],
            "kept": [True, False],
        },
        index=[4, 2],
    )
    facts = {"span": (2020, np.int64(2024)), 3: [np.inf, None], "end": dt.date(2024, 1, 1)}

    stored = json.loads(
        json.dumps([exact.encode_frame(frame), exact.encode(facts)], allow_nan=False)
    )

    pd.testing.assert_frame_equal(exact.decode_frame(stored[0]), frame, check_exact=True)
    assert exact.decode(stored[1]) == facts


@pytest.mark.slow
def test_the_count_of_moved_estimates_follows_a_correction(program, survey, page_as):
    freeze(program, MANAGER, 2023)
    change(survey, count=9)
    crew, path = page_as("crew"), "/programs/river/reports/2023/published/1/"

    def poll(page):
        return crew.get(path, {"seen": page.context["signature"]}, headers={"HX-Request": "true"})

    before = crew.get(path)
    assert ("not up to date yet" in before.text, "No live estimate" in before.text) == (True, False)
    assert poll(before).status_code == 204
    work_off()
    assert "moved since" in poll(before).text
    assert poll(before).context["moved"] > 0
