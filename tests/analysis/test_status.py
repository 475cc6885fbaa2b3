import pytest
from django.utils import timezone

from analysis.estimators.shared.results import Estimate, Result
from analysis.estimators.shared.standing import judge_f, status_table
from analysis.models import StatusMail
from analysis.status import mailing
from fieldlog.core.programs import set_roles, update_program
from tests.support.methods import doubling
from tests.support.people import make_member
from tests.support.records import MANAGER, add, change, work_off

CHOICE = "/programs/river/status-mail/"


@pytest.mark.parametrize(
    ("value", "target", "threshold", "status", "probability"),
    [
        (0.2, 0.3, 0.4, "within target", 0.1587),
        (0.3, 0.3, 0.4, "within target", 0.5),
        (0.35, 0.3, 0.4, "watch", 0.6915),
        (0.6, 0.3, 0.4, "triggered", 0.9772),
        (0.6, 0.3, None, "watch", 0.9987),
        (0.3, None, 0.4, "within target", 0.1587),
    ],
)
def test_f_against_its_reference_points(value, target, threshold, status, probability):
    standing = judge_f(Estimate("F", value, se=0.1), target, threshold)

    assert (standing.status, round(standing.probability, 4)) == (status, probability)


def test_with_no_reference_points_there_is_no_status():
    assert status_table([judge_f(Estimate("F", 0.2), None, None)]) == {}


@pytest.fixture
def set_f(program, monkeypatch, settings):
    """F for 2024 is a hundredth of a count, against 0.3 and 0.4. 2023 is always triggered."""
    settings.MAIL_IS_CONFIGURED, settings.PUBLIC_URL = True, "https://fieldlog.example"

    def run(dataset, *rest):
        count = dataset.frames["counts"]["count"].sum()
        years = {2024: count / 100, 2023: 0.9} if count else {}
        rates = [Estimate("total", f, {"year": year}, se=0.1) for year, f in years.items()]
        return Result("f", rates, status_table(judge_f(rate, 0.3, 0.4) for rate in rates))

    doubling(monkeypatch, program, "rate", run=run)
    row = add(program, "catch-at-age", year=2024, age=1, count=20)

    def set_to(f):
        change(row, count=round(f * 100))
        work_off()
        mailing.send_due()

    return set_to


@pytest.mark.slow
def test_the_board_shows_the_latest_year_first_on_the_dashboard(set_f, page_as):
    set_f(0.35)

    page = page_as("crew").get("/programs/river/")

    [standing] = (row.worst for row in page.context["board"])
    assert (standing.status, standing.name) == ("watch", "Fishing mortality F, 2024")
    assert "Above the target of 0.3; 69% probability that F is above 0.3." in page.text
    assert page.text.index("status-board") < page.text.index("analysis-rate")


@pytest.mark.slow
def test_a_trigger_stays_on_the_board_when_its_estimate_is_lost(set_f, page_as):
    set_f(0.6)
    set_f(0)

    [standing] = (row.worst for row in page_as("crew").get("/programs/river/").context["board"])

    assert (standing.status, standing.value) == ("triggered", "")
    assert "last known" in standing.detail


@pytest.mark.slow
def test_those_who_opt_in_get_one_email_for_each_change(program, set_f, page_as, mailoutbox):
    update_program(program, MANAGER, name="The\nRiver")
    make_member(program, "lab")
    crew = page_as("crew")
    crew.post(CHOICE, {"address": "crew@example.org"})

    for f in (0.2, 0.25, 0.6, 0.7, 0, 0.7, 0.35):  # 0 is no estimate, and so no change
        set_f(f)

    assert [(mail.to, mail.subject) for mail in mailoutbox] == [
        (["crew@example.org"], "The River: Fishing mortality F is now “triggered”"),
        (["crew@example.org"], "The River: Fishing mortality F is now “watch”"),
    ]
    assert "triggered (was within target)" in mailoutbox[0].body
    assert "https://fieldlog.example/programs/river/analyses/rate/" in mailoutbox[0].body

    crew.post(CHOICE, {"stop": ""})
    set_f(0.1)
    assert len(mailoutbox) == 2


@pytest.mark.slow
def test_a_former_member_gets_none(program, set_f, page_as, mailoutbox):
    page_as("crew").post(CHOICE, {"address": "crew@example.org"})
    set_roles(program, MANAGER, make_member(program, "crew"), [])

    set_f(0.6)

    assert mailoutbox == []


@pytest.mark.slow
def test_mail_waits_while_its_server_is_down(set_f, page_as, mailoutbox, monkeypatch):
    def refuse(*arguments):
        raise ConnectionRefusedError

    page_as("crew").post(CHOICE, {"address": "crew@example.org"})
    with monkeypatch.context() as patch:
        patch.setattr(mailing, "send_mail", refuse)
        set_f(0.6)
    mailing.send_due()
    assert mailoutbox == []

    StatusMail.objects.update(send_after=timezone.now())
    mailing.send_due()
    mailing.send_due()
    assert (len(mailoutbox), StatusMail.objects.count()) == (1, 0)


def test_without_mail_the_page_says_so(program, page_as):
    answer = page_as("crew").post(CHOICE, {"address": "crew@example.org"})

    assert "This server sends no mail" in answer.text
    assert not program.subscriptions.exists()
