import csv
import io
import itertools

import pytest
from django.db import IntegrityError, transaction

from fieldlog.core.errors import RefusedError
from fieldlog.hotline import payments
from fieldlog.hotline.models import Reward
from fieldlog.tagging.models import Return
from tests.hotline.desk import CATCH, HOTLINE, call, downloaded, release, returned, rewards, step
from tests.support.importing import counts, load
from tests.support.records import add, change, current, flags, make_program, restore, void
from tests.support.sync import new, send


def pay(reward):
    return change(change(reward, status="approved"), status="paid")


@pytest.mark.slow
@pytest.mark.parametrize("release_first", [True, False])
def test_a_return_by_any_route_earns_its_reward(program, api_as, release_first):
    def release_all():
        for tag in ("A1", "A2", "A3"):
            api_as("crew").post(
                "/api/v1/programs/river/releases/",
                {"tag": tag, "date": "2024-04-01", "reward_usd": 100},
            )

    if release_first:
        release_all()
    hotline = api_as("hotline")
    hotline.post("/api/v1/programs/river/returns/", {**CATCH, "tag": "a 1", "angler_name": "One"})
    send(hotline, new("returns", **{**CATCH, "tag": "A2", "angler_name": "Two"}))
    load(program, "tag,date,fate\nA3,2024-06-01,kept\n")
    if not release_first:
        release_all()

    assert rewards("tag", "angler_name", "reward_usd", "status") == [
        ("A1", "One", 100, "owed"),
        ("A2", "Two", 100, "owed"),
        ("A3", "", 100, "owed"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_the_class_is_the_stocks_then_the_one_with_that_amount_then_the_amount(program, order):
    def classes():
        add(program, "reward-classes", name="High", reward_usd=100, needs_tag=True)
        add(program, "reward-classes", name="Hat", prize="a hat")
        add(program, "tag-stock", tag="A1", type="external", reward_class="Hat")

    def releases():
        for tag, amount in (("A1", 100), ("A2", 100), ("A3", 7.5), ("A4", None), ("A5", 0)):
            release(program, tag, reward_usd=amount)

    def returns():
        for n in range(1, 6):
            returned(program, tag=f"A{n}")

    for n in order:
        (classes, releases, returns)[n]()

    assert rewards("tag", "reward_class", "reward_usd", "prize", "status") == [
        ("A1", "Hat", None, "a hat", "owed"),
        ("A2", "High", 100, "", "waiting"),
        ("A3", "", 7.5, "", "owed"),
    ]


def test_a_tag_added_later_earns_its_own_amount(program):
    release(program)
    add(program, "samples", sample="S1", date="2024-05-01", site="Dam", effort_s=600)
    add(program, "fish", sample="S1", recapture=True, tag="A100", tag2="B7", reward_usd=5)

    returned(program, tag="B7")

    assert rewards() == [("B7", 5, "owed")]


def test_each_step_says_who_and_when_and_none_can_be_skipped(program, staff):
    add(program, "reward-classes", name="High", reward_usd=100, needs_tag=True)
    release(program)
    call(staff)
    for too_far in ("approved", "paid"):
        with pytest.raises(RefusedError):
            change(Reward.objects.get(), status=too_far)

    for name, status in (("receive", "owed"), ("approve", "approved"), ("pay", "paid")):
        step(staff, name)
        assert rewards("status") == [(status,)]

    reward = Reward.objects.get()
    assert {reward.tag_received_by, reward.approved_by, reward.paid_by} == {"hotline-river"}
    assert {reward.tag_received_on, reward.approved_on, reward.paid_on} == {program.today()}
    assert "1 not changed. A100: It is paid." in step(staff, "pay")
    for undo in (void, lambda paid: change(paid, status="owed")):
        with pytest.raises(RefusedError, match="final"):
            undo(reward)


def test_a_declined_reward_stays_declined_until_reopened(program, staff):
    release(program)
    call(staff)
    step(staff, "decline")
    returned(program, date="2024-07-01")
    assert rewards("status", "declined_by") == [("declined", "hotline-river")]

    step(staff, "reopen")

    assert rewards("status", "declined_by") == [("owed", "")]


def test_an_open_reward_follows_its_return_and_its_release(program):
    fish, first = release(program), returned(program)
    second = returned(program, date="2024-05-01", angler_name="Second Placeholder")
    assert rewards("angler_name") == [("Placeholder Angler",)]

    void(first)
    change(fish, reward_usd=50)
    assert rewards("angler_name", "reward_usd") == [("Second Placeholder", 50)]
    restore(first)
    change(second, tag="A999")
    assert rewards("angler_name", "reward_usd") == [("Placeholder Angler", 50)]
    void(Reward.objects.get(voided_at=None))
    change(first, sector="Sound")
    assert rewards() == []


def test_an_approval_does_not_pass_to_another_payee(program):
    release(program)
    catch = returned(program)
    change(Reward.objects.get(), status="approved")

    change(catch, angler_name="Someone Else")

    assert rewards("angler_name", "status", "approved_on") == [("Someone Else", "owed", None)]


def test_a_tag_is_never_paid_twice(program):
    release(program)
    first = returned(program)
    paid = pay(Reward.objects.get())

    void(first)
    returned(program, angler_name="Second Placeholder")

    assert rewards("angler_name", "status") == [("Placeholder Angler", "paid")]
    assert flags(paid) == ["reward_not_earned"]
    with pytest.raises(RefusedError, match="already a reward"):
        add(program, "rewards", tag="a-100", status="paid")
    Reward.objects.update(voided_at=paid.created_at)
    with pytest.raises(IntegrityError), transaction.atomic():
        Reward.objects.create(program=program, issuer=program, tag="A100", status="paid")


@pytest.mark.parametrize("release_first", [True, False])
def test_two_programs_hotlines_pay_one_tag_once(program, release_first):
    coast = make_program("coast")
    if release_first:
        release(coast)
    returned(program, released_by="coast")
    if not release_first:
        release(coast)

    returned(coast, angler_name="Second Placeholder")

    assert rewards("program__slug", "angler_name") == [("river", "Placeholder Angler")]


@pytest.mark.parametrize("payments_first", [True, False])
def test_payments_from_before_are_imported_and_not_owed_again(program, payments_first):
    release(program)
    files = [
        "tag,status,reward_usd,paid_on\nA100,paid,100,2024-07-01\n",
        "tag,date,fate,angler_name\nA100,2024-06-01,kept,Placeholder Angler\n",
    ]

    for text in files if payments_first else reversed(files):
        assert load(program, text).errors == []

    reward = Reward.objects.get()
    assert (reward.status, str(reward.paid_on)) == ("paid", "2024-07-01")
    assert reward.tag_return == Return.objects.get()
    assert counts(load(program, files[0])) == (0, 0, 1)


@pytest.mark.slow
def test_finance_gets_each_approved_reward_in_one_batch_only(program, staff):
    for tag, amount in (("A1", 100), ("A2", 5.1), ("A3", 5.2), ("A4", 20)):
        release(program, tag, reward_usd=amount)
    call(staff, {"tag": "A1"}, {"tag": "A2"}, {"tag": "A4"}, city="Exampleton", postal_code="01234")
    call(staff, {"tag": "A3"}, name="Second Placeholder", phone="", address="")

    def batch_of(*tags):
        step(staff, "approve", *tags)
        return staff.post(f"{HOTLINE}/rewards/batch/").url.partition("=")[2]

    def sheet(batch):
        text = downloaded(staff, f"{HOTLINE}/rewards/batch.csv?batch={batch}")
        rows = csv.DictReader(io.StringIO(text))
        return [(row["tag"], row["reward_usd"], row["postal_code"]) for row in rows]

    first, second = batch_of("A1", "A2", "A3"), batch_of("A4")
    assert sheet(first) == [("A1", "100", "01234"), ("A2", "5.1", "01234"), ("A3", "5.2", "")]
    assert sheet(second) == [("A4", "20", "01234")]
    assert "No approved reward" in staff.post(f"{HOTLINE}/rewards/batch/", follow=True).text
    labels = staff.get(f"{HOTLINE}/rewards/labels/?batch={first}").text
    assert (labels.count("<address>"), "no label: A3." in labels) == (1, True)

    staff.post(f"{HOTLINE}/rewards/step/", {"step": "pay", "batch": first})

    sums = {t.status: (t.count, t.usd) for t in payments.totals(Reward.objects.live(program))}
    assert (sums["paid"], sums["approved"], sums["owed"]) == ((3, 110.3), (1, 20), (0, 0))
    sent = Reward.objects.get(tag="A4")
    for fields in ({"batch": ""}, {"status": "owed"}, {"reward_usd": 200}):
        with pytest.raises(RefusedError):
            change(sent, **fields)
    with pytest.raises(RefusedError, match="Decline it first"):
        void(sent)
    void(sent.tag_return)
    returned(program, tag="A4", date="2024-08-01")
    assert Reward.objects.filter(tag="A4").count() == 1
    assert current(sent).batch == second


def test_a_reward_with_no_payee_cannot_be_approved(program, staff):
    release(program)
    returned(program, angler_name="")

    assert "It has no payee" in step(staff, "approve")
