import csv
import datetime as dt

import pytest
from django.utils import timezone

from analysis.methods.shared.registry import methods
from analysis.models import Run, SavedAnalysis
from analysis.recompute import running, saved
from tests.support.once import built_once
from tests.support.records import MANAGER, add, work_off

PROGRAM = "/programs/river/"
CPUE = f"{PROGRAM}analyses/cpue/"
POLL = {"HX-Request": "true"}


@pytest.fixture(autouse=True)
@built_once
def survey(program):
    for label, site, effort in (
        ("A", "=1+1", 600),
        ("B", "Bend $x$", 600),
        ("C", "Ford", 600),
        ("D", "Ford", 0),
    ):
        add(program, "samples", sample=label, date="2024-05-01", site=site, effort_s=effort)
    add(program, "fish", sample="A", count=6, sex="male")
    add(program, "fish", sample="C", count=3, sex="female")
    work_off()


@pytest.mark.slow
def test_the_page_shows_the_estimate_and_what_was_left_out(page_as):
    text = page_as("crew").get(CPUE).text

    for expected in ("18.0", "SE 10.4", "95% interval", "No effort recorded", "Fresh"):
        assert expected in text


@pytest.mark.parametrize("name", methods())
def test_every_analysis_opens_and_its_form_saves_unchanged(program, page_as, name):
    client, address = page_as("analyst"), f"{PROGRAM}analyses/{name}/"
    form = client.get(f"{address}settings/").context["form"]
    values = {field.name: field.value() for field in form}
    sent = {name: v for name, v in values.items() if v is not None and v is not False}  # 0 is sent

    assert client.post(f"{address}settings/", sent, follow=True).redirect_chain == [(address, 302)]
    assert saved.find(program, name).settings == {}


@pytest.mark.slow
def test_polling_is_silent_until_something_changes_and_never_computes(program, page_as):
    client = page_as("crew")
    poll = f"{PROGRAM}?seen={client.get(PROGRAM).context['signature']}"
    assert client.get(poll, headers=POLL).status_code == 204

    add(program, "fish", sample="B", count=3)
    runs = Run.objects.count()
    waiting = client.get(poll, headers=POLL).text
    assert ("Out of date" in waiting, "18.0" in waiting, Run.objects.count()) == (True, True, runs)

    work_off()
    assert "24.0" in client.get(poll, headers=POLL).text

    client.logout()
    assert client.get(poll, headers=POLL)["HX-Refresh"] == "true"


@pytest.mark.slow
def test_a_long_wait_points_at_the_worker(program, page_as):
    add(program, "fish", sample="B")
    SavedAnalysis.objects.update(changed_at=timezone.now() - dt.timedelta(minutes=5))

    client = page_as("crew")
    assert "No worker has taken up" in client.get(PROGRAM).text

    # What waited behind a long fit is taken up within seconds of its cancelling.
    running.cancel(saved.find(program, "size-structure"), MANAGER)
    assert "No worker has taken up" not in client.get(PROGRAM).text


@pytest.mark.slow
def test_earlier_runs_say_what_changed_and_still_open(program, page_as):
    client, first = page_as("analyst"), saved.find(program, "cpue").good_run
    add(program, "fish", sample="B", count=3, sex="male")
    work_off()
    client.post(
        f"{CPUE}settings/",
        {"title": "CPUE", "confidence": 0.95, "sex": "female", "time_unit": "hour"},
    )
    work_off()

    (_, by_settings), (_, by_records), _ = client.get(CPUE).context["history"]

    assert (by_records.causes, by_records.moves[0]) == (
        ["1 fish created"],
        "Mean CPUE, 2024: 18.0 → 24.0",
    )
    assert (by_settings.causes, by_settings.moves[0]) == (
        ["sex: All → Female"],
        "Mean CPUE, 2024: 24.0 → 6.00",
    )
    earlier = client.get(f"{CPUE}runs/{first.pk}/").text
    assert "18.0" in earlier
    assert "A later run has replaced this one" in earlier


@pytest.mark.slow
def test_older_runs_are_a_page_away(program, page_as):
    client = page_as("analyst")
    for _ in range(11):
        client.post(f"{CPUE}recompute/")
        work_off()

    older = client.get(f"{CPUE}runs/before/{client.get(CPUE).context['older_than']}/")

    assert len(older.context["history"]) == 2


@pytest.mark.slow
def test_tables_and_figures_download(program, page_as):
    client, run = page_as("crew"), f"{CPUE}runs/{saved.find(program, 'cpue').good_run_id}/"

    def rows(table):
        text = b"".join(client.get(f"{run}tables/{table}.csv").streaming_content).decode(
            "utf-8-sig"
        )
        return list(csv.DictReader(text.splitlines()))

    assert (rows("estimates")[0]["quantity"], float(rows("estimates")[0]["value"])) == (
        "mean_cpue",
        18,
    )
    assert "'=1+1" in [row["site"] for row in rows("by_site")]
    assert client.get(f"{run}figure.png?download").content.startswith(b"\x89PNG")
    assert b"<svg" in client.get(f"{run}figure.svg").content
    assert client.get(f"{run}tables/absent.csv").status_code == 404


@pytest.mark.slow
def test_an_analyst_saves_another_analysis_and_a_crew_cannot(program, page_as):
    new = f"{PROGRAM}new-analysis/?method=cpue"
    sent = {
        "title": "Spring females",
        "sex": "female",
        "months": "3-5",
        "confidence": 0.9,
        "time_unit": "hour",
    }
    assert page_as("crew").post(new, sent).status_code == 403
    client = page_as("analyst")
    assert "months" in client.post(new, {**sent, "months": "3-15"}).context["form"].errors

    client.post(new, sent)
    work_off()

    made = saved.find(program, "spring-females")
    assert made.settings == {"sex": "female", "months": [3, 4, 5], "confidence": 0.9}
    assert "6.00" in client.get(PROGRAM).text
    assert "already" in client.post(new, sent).text
    remove = f"{PROGRAM}analyses/spring-females/remove/"
    assert f'href="{remove}"' in client.get(f"{PROGRAM}analyses/spring-females/settings/").text
    assert "Remove “Spring females”?" in client.get(remove).text
    assert saved.find(program, "spring-females")
    client.post(remove)
    assert saved.find(program, "spring-females") is None


@pytest.mark.slow
def test_a_name_in_a_results_table_stays_text(program, page_as):
    add(program, "samples", sample="E", date="2024-05-01", site="<i>E</i>", effort_s=600)
    work_off()

    page = page_as("crew").get(CPUE).text

    assert "<td>&lt;i&gt;E&lt;/i&gt;</td>" in page
    assert "<i>E</i>" not in page
