"""The page on which an analyst confirms a death or censors a transmitter."""

import pytest

from analysis.recompute import saved
from analysis.recompute.running import recompute
from fieldlog.core.models import Revision
from fieldlog.telemetry.models import Decision
from tests.support.once import built_once
from tests.support.records import add
from tests.support.tracking import BRIDGE, FALLS, code, decide, deploy, hear, hear_lines, tag

LIST = "/programs/river/analyses/movement/tracks/"
FISH = f"/programs/river/analyses/movement/track/?transmitter={code(1)}&released=2020-03-10"
DIED = {"decision": "died", "date": "2020-05-03", "shown": ""}


@pytest.fixture
@built_once
def stopped(program):
    deploy(program)
    tag(program, 1, 2)
    hear(program, (1, FALLS, "2020-04-10"), (1, BRIDGE, "2020-05-03", "2020-06-10"))
    return refreshed(program)


def refreshed(program):
    recompute(saved.find(program, "movement").pk)
    return saved.find(program, "movement")


def standing():
    return list(Decision.objects.filter(voided_at=None).values_list("decision", flat=True))


@pytest.mark.slow
def test_an_analyst_confirms_a_proposed_death(program, stopped, page_as):
    analyst = page_as("analyst")
    assert [row["transmitter"] for row in analyst.get(LIST).context["proposed"]] == [code(1)]
    page = analyst.get(FISH)
    assert 'value="2020-05-03"' in page.text
    assert analyst.get(page.context["figure_url"])["Content-Type"] == "image/svg+xml"

    for _ in range(2):  # a double click
        after = analyst.post(FISH, DIED, follow=True)
    assert f"The death of {code(1)} is confirmed." in after.text
    assert after.context["proposed"] == []  # before the analysis has run again
    assert standing() == ["died"]
    assert saved.find(program, "movement").stale
    assert refreshed(program).good_run.result.named("confirmed_deaths")[0].value == 1


@pytest.mark.slow
def test_a_decision_is_changed_and_withdrawn_with_its_history_kept(program, stopped, page_as):
    analyst = page_as("analyst")
    analyst.post(FISH, DIED)
    for change in ({"decision": "censored", "date": "2020-04-30"}, {"withdraw": ""}):
        analyst.post(FISH, {**change, "shown": analyst.get(FISH).context["shown"]})
        assert standing() == list(change.values())[:1] * ("decision" in change)

    revisions = Revision.objects.filter(kind="transmitter-decisions").order_by("pk")
    assert [revision.action for revision in revisions] == ["created", "changed", "voided"]
    assert len(analyst.get(LIST).context["proposed"]) == 1


@pytest.mark.slow
def test_a_colleagues_decision_is_not_replaced_unseen(program, stopped, page_as):
    analyst = page_as("analyst")
    decide(program, 1, "alive", "2020-06-10")
    refused = analyst.post(FISH, DIED)
    assert "Someone else has just changed this decision" in refused.text
    assert standing() == ["alive"]

    analyst.post(FISH, {**DIED, "shown": refused.context["shown"]})
    assert standing() == ["died"]


@pytest.mark.slow
@pytest.mark.parametrize("date", ["2020-03-09", "2999-01-01"])
def test_a_date_when_the_fish_had_no_transmitter_is_refused(stopped, page_as, date):
    refused = page_as("analyst").post(FISH, {**DIED, "date": date, "notes": "On the bottom"})
    assert "Give a day from 2020-03-10" in refused.text
    assert "On the bottom" in refused.text
    assert standing() == []


def test_a_crew_sees_tracks_and_decides_nothing(stopped, page_as):
    crew = page_as("crew")
    assert "Save decision" not in crew.get(FISH).text
    assert crew.post(FISH, DIED).status_code == 403
    assert standing() == []


@pytest.mark.slow
def test_fish_unheard_unplaced_or_unknown(program, page_as):
    analyst = page_as("analyst")
    assert "There are no tracks yet" in analyst.get(LIST).text
    assert analyst.get(FISH).status_code == 404
    assert analyst.get("/programs/river/analyses/cpue/tracks/").status_code == 404

    add(program, "releases", date="2020-03-10", transmitter=code(1))
    page = analyst.get(FISH)
    assert "It has not been heard in this fish" in page.text
    assert analyst.get(page.context["figure_url"]).status_code == 200
    hear_lines(program, *(f"2020-04-01 10:0{n}:01,{code(1)},55" for n in (1, 2)))
    assert "Receiver 55" in analyst.get(page.context["figure_url"]).text
