"""What went to finance or was paid never changes, and stays with its catch."""

import csv
import io
import random
from collections import Counter
from contextlib import suppress
from importlib import import_module
from operator import itemgetter

import pytest
from django.db.migrations.loader import MigrationLoader

from fieldlog.core.errors import RefusedError
from fieldlog.core.write.writing import writing
from fieldlog.hotline import payments
from fieldlog.hotline.models import Angler, LedgerEntry, Reward
from fieldlog.tagging.models import Return
from tests.hotline.desk import HOTLINE, call, downloaded, release, returned, rewards, step
from tests.support.importing import load
from tests.support.records import MANAGER, add, change, flags, make_program, restore, void

FIRST, FINDER = "Placeholder Angler", "Second Placeholder"


def pay(tag="A100"):
    reward = Reward.objects.get(tag=tag, voided_at=None)
    return change(change(reward, status="approved"), status="paid")


def batch(staff, *tags, **form):
    step(staff, "approve", *tags)
    return staff.post(f"{HOTLINE}/rewards/batch/", form).url.partition("batch=")[2]


def file_of(staff, label):
    return downloaded(staff, f"{HOTLINE}/rewards/batch.csv?batch={label}")


def ledger(*columns):
    return list(LedgerEntry.objects.order_by("pk").values_list(*columns))


@pytest.fixture
def two_fish(program):
    release(program)
    release(program, "B200")


@pytest.mark.parametrize("finder_first", [True, False])
def test_a_payment_follows_its_catch_to_the_corrected_tag(program, two_fish, finder_first):
    catch = returned(program)
    paid = pay()
    if finder_first:
        returned(program, angler_name=FINDER)

    change(catch, tag="b 200")
    if not finder_first:
        returned(program, angler_name=FINDER)

    assert rewards("tag", "angler_name", "status") == [
        ("A100", FINDER, "owed"),
        ("B200", FIRST, "paid"),
    ]
    assert ledger("event", "tag", "corrects__tag") == [
        ("paid", "A100", None),
        ("moved", "B200", "A100"),
    ]
    assert flags(paid) == []


def test_a_payment_waits_for_the_release_of_its_corrected_tag_and_tells_a_difference(program):
    release(program)
    catch = returned(program)
    paid = pay()

    change(catch, tag="B200")
    assert flags(paid) == ["reward_not_earned"]
    release(program, "B200", reward_usd=5)

    assert (rewards(), flags(paid)) == ([("B200", 100, "paid")], ["reward_other_amount"])
    change(catch, tag="A100")
    assert (rewards(), flags(paid)) == ([("A100", 100, "paid")], [])


def test_an_unsent_reward_makes_way_for_the_payment(program, two_fish):
    catch = returned(program)
    pay()
    returned(program, tag="B200", date="2024-06-02")

    change(catch, tag="B200")

    assert rewards() == [("B200", 100, "paid")]


def test_an_earlier_payment_to_someone_else_stays_with_its_tag(program, two_fish):
    add(program, "rewards", tag="A100", angler_name=FINDER, status="paid")

    change(returned(program), tag="B200")
    returned(program, angler_name=FINDER)

    assert rewards("tag", "angler_name", "status") == [
        ("A100", FINDER, "paid"),
        ("B200", FIRST, "owed"),
    ]


def test_two_paid_returns_exchange_their_tags(program, two_fish):
    one, other = returned(program), returned(program, tag="B200", angler_name=FINDER)
    first, second = pay(), pay("B200")

    change(one, tag="B200")
    assert flags(first) == ["reward_paid_twice"]
    change(other, tag="A100")

    assert rewards("tag", "angler_name") == [("A100", FINDER), ("B200", FIRST)]
    assert (flags(first), flags(second)) == ([], [])


def test_the_first_tag_earns_when_it_turns_out_to_be_the_second(program):
    release(program, tag2="A101")
    catch = returned(program)
    pay()

    change(catch, tag="A101")
    change(catch, tag2="A100")

    assert rewards() == [("A100", 100, "owed"), ("A101", 100, "paid")]


def test_a_payment_follows_its_catch_to_another_programs_fish(program):
    release(program)
    release(make_program("coast"))
    catch = returned(program)
    pay()

    change(catch, released_by="coast")
    returned(program, angler_name=FINDER)

    assert set(rewards("issuer__slug", "status")) == {("coast", "paid"), ("river", "owed")}


@pytest.mark.slow
def test_a_batch_never_changes_and_a_second_sending_is_asked_about(program, two_fish, staff):
    call(staff)
    first = batch(staff)
    sent = file_of(staff, first)
    step(staff, "decline")
    change(Angler.objects.get(), address="2 New Road")
    step(staff, "reopen")

    assert f"went to finance in batch {first}" in step(staff, "approve")
    assert "tick it first" in staff.post(f"{HOTLINE}/rewards/batch/", follow=True).text
    reward = Reward.objects.get()
    assert (reward.batch, flags(reward)) == ("", ["reward_sent_before"])
    second = batch(staff, again=reward.uuid)

    assert file_of(staff, first) == sent
    (row,) = csv.DictReader(io.StringIO(file_of(staff, second)))
    assert (row["sent_before_in"], row["address"]) == (first, "2 New Road")
    assert ledger("event", "batch", "corrects__batch") == [
        ("sent", first, None),
        ("withdrawn", first, first),
        ("sent", second, first),
    ]
    listed = [(b["batch"], b["usd"], b["unpaid"], b["declined"]) for b in payments.batches(program)]
    assert listed == [(second, 100, 1, 0), (first, 100, 0, 1)]
    assert "declined since: " in staff.get(f"{HOTLINE}/rewards/?batch={first}").text


@pytest.mark.slow
@pytest.mark.parametrize("way", ["declined and corrected", "voided and entered anew"])
def test_a_catch_that_comes_back_under_another_tag_is_held_back(program, two_fish, staff, way):
    catch = returned(program)
    batch(staff)
    if way == "declined and corrected":
        step(staff, "decline")
        change(catch, tag="B200")
        assert Reward.objects.get(tag="B200").status == "declined"
        step(staff, "reopen", "B200")
    else:
        void(catch)
        returned(program, tag="B200")

    assert batch(staff, "B200") == ""
    assert flags(Reward.objects.get(tag="B200")) == ["reward_sent_before"]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["corrected", "voided"])
def test_a_paid_catch_is_held_back_once_its_release_has_another_tag(program, staff, way):
    fish = release(program)
    release(program, "B200")
    call(staff)
    paid = pay()
    if way == "corrected":
        change(fish, tag="A101")
    else:
        void(fish)
        release(program, "A101")
    call(staff, {"tag": "A101"})
    returned(program, tag="B200", angler_name="Ann Example")

    step(staff, "approve", "A101", "B200")
    assert "(1 ready, 1 held back)" in staff.get(f"{HOTLINE}/rewards/").text
    staff.post(f"{HOTLINE}/rewards/batch/")

    again = Reward.objects.get(tag="A101")
    assert (flags(paid), flags(again)) == (["reward_not_earned"], ["reward_sent_before"])
    assert ledger("event", "tag") == [("paid", "A100"), ("sent", "B200")]


@pytest.mark.slow
def test_a_sent_reward_that_lost_its_fish_is_no_second_sending_of_itself(program, staff):
    fish = release(program)
    call(staff)
    label = batch(staff)

    void(fish)

    assert "Sent before" not in staff.get(f"{HOTLINE}/rewards/?batch={label}").text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "date", "raised"),
    [
        ("Z. Placeholder", "2024-06-01", ["reward_sent_before"]),
        ("Zed Placeholder", "2024-07-01", ["reward_sent_before"]),
        ("Zed Placeholder", "2024-08-01", []),
        ("Ann Example", "2024-06-01", []),
    ],
)
def test_it_is_held_back_with_its_day_or_name_mended_too(
    program, two_fish, staff, name, date, raised
):
    catch = returned(program, angler_name="Zed Placeholder", date="2024-06-01")
    batch(staff)
    void(catch)
    returned(program, tag="B200", angler_name=name, date=date)

    batch(staff, "B200")

    assert flags(Reward.objects.get(tag="B200")) == raised


@pytest.mark.slow
def test_no_route_adds_to_a_batch_and_no_correction_alters_its_file(program, two_fish, staff):
    catch = returned(program)
    label = batch(staff)
    sent = file_of(staff, label)

    with pytest.raises(RefusedError, match="cannot change"):
        add(program, "rewards", tag="C1", status="approved", batch=label)
    assert "cannot change" in str(load(program, f"tag,status,batch\nC1,paid,{label}\n").errors)
    change(catch, tag="B200", angler_name=FINDER)
    step(staff, "pay", "B200")

    assert file_of(staff, label) == sent
    for alter in (LedgerEntry.save, LedgerEntry.delete):
        with pytest.raises(TypeError, match="corrects it"):
            alter(LedgerEntry.objects.first())


def test_the_check_number_is_kept_and_its_correction_names_it(program, two_fish, staff):
    call(staff, {}, {"tag": "B200"})
    label = batch(staff, "A100", "B200")
    page = staff.get(f"{HOTLINE}/rewards/?batch={label}").text
    (form,) = [part for part in page.split("<form") if "Mark the batch paid" in part]
    assert (form.count('name="reference"'), page.count('name="reference"')) == (1, 1)

    staff.post(f"{HOTLINE}/rewards/step/", {"pay_batch": label, "reference": "1041"})
    assert rewards("status", "reference") == [("paid", "1041")] * 2
    reward = Reward.objects.get(tag="A100")
    assert "Type the new check number" in step(staff, "correct")
    correction = {"step": "correct", "reward": reward.uuid, "reference": "1014"}
    staff.post(f"{HOTLINE}/rewards/step/", correction)

    assert rewards("reference") == [("1014",), ("1041",)]
    assert ledger("event", "reference", "corrects__reference")[-1] == ("reference", "1014", "1041")
    shown = staff.get(f"/programs/river/records/rewards/{reward.uuid}/").text
    assert "<h1>$100 for A100" in shown
    assert ("Check no. corrected" in shown, "Reference" in shown) == (True, False)


@pytest.mark.slow
def test_the_migration_finds_every_batch_and_payment_in_the_history(program, staff, settings):
    for tag in ("A1", "A2", "A3", "A4"):
        release(program, tag)
    call(staff, {"tag": "A1"}, {"tag": "A2"}, {"tag": "A4"})
    call(staff, {"tag": "A3"}, name=FINDER, phone="", address="2 Other Lane")
    first = batch(staff, "A1", "A2", "A3")
    for name in ("decline", "reopen"):
        step(staff, name, "A2")
    second = batch(staff, "A2", again=Reward.objects.get(tag="A2").uuid)
    staff.post(f"{HOTLINE}/rewards/step/", {"pay_batch": first, "reference": "1041"})
    load(program, "tag,status,reward_usd,paid_on\nOLD1,paid,5,2019-07-01\n")
    staff.post(f"{HOTLINE}/anglers/{Angler.objects.get(name=FINDER).uuid}/erase/")
    columns = ("reward", "event", "batch", "corrects__batch", "reward_usd", "reference", "on", "by")
    columns += ("tag", "angler", "payee", "made_here")
    which = itemgetter(0, 1, 2)
    kept, files = ledger(*columns), [file_of(staff, label) for label in (first, second)]
    LedgerEntry.objects.update(corrects=None)
    LedgerEntry.objects.all().delete()

    settings.MIGRATION_MODULES = {}  # even with --nomigrations
    before = MigrationLoader(None).project_state(("hotline", "0003_ledger")).apps
    import_module("fieldlog.hotline.migrations.0004_fill_ledger").fill(before, None)

    assert Counter(row[1] for row in kept) == {"sent": 4, "withdrawn": 1, "paid": 3}
    assert sorted(ledger(*columns), key=which) == sorted(kept, key=which)
    for label, text in zip((first, second), files, strict=True):
        assert sorted(file_of(staff, label).splitlines()) == sorted(text.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_catch_is_paid_twice_in_any_order(program, seed):
    chance, tags, entries = random.Random(seed), ["A1", "A2", "A3", "A4", "UNKNOWN"], []
    for tag in tags[:-1]:
        release(program, tag)

    def take(name):
        with writing(program, MANAGER) as writer:
            some = [one for one in Reward.objects.live(program) if chance.random() < 0.6]
            payments.take_step(writer, some, payments.STEPS[name])

    def send():
        with writing(program, MANAGER) as writer:
            payments.make_batch(writer)

    def any_return():
        return chance.choice(Return.objects.order_by("pk"))

    returned(program, tag="A1")
    actions = [
        lambda: returned(program, tag=chance.choice(tags), angler_name=f"P {chance.randrange(4)}"),
        *[lambda: change(any_return(), tag=chance.choice(tags))] * 3,
        lambda: void(any_return()),
        lambda: restore(any_return()),
        *(
            lambda name=name: take(name)
            for name in ("approve", "approve", "pay", "decline", "reopen")
        ),
        send,
    ]
    for _ in range(80):
        with suppress(RefusedError):
            chance.choice(actions)()

        earlier, entries = entries, list(LedgerEntry.objects.order_by("pk").values())
        assert entries[: len(earlier)] == earlier
        live = list(Reward.objects.live(program).select_related("tag_return"))
        assert len({one.tag_return_id for one in live}) == len(live)
        assert [one.tag for one in live] == [one.tag_return.tag for one in live]
        claimed = {one.tag for one in Return.objects.live(program)} - {"UNKNOWN"}
        assert claimed <= {one.tag for one in live}
        paid = {entry["reward_id"] for entry in entries if entry["event"] == "paid"}
        assert paid == {one.pk for one in live if one.status == "paid"}
    assert entries
