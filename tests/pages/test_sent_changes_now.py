"""A change that did not apply is shown, and answered, as it stands now."""

from uuid import uuid4

import pytest

from fieldlog.core.sync.receiving import open_changes
from fieldlog.harvest.models import CreelVisit
from fieldlog.sampling.models import Fish, Sample
from tests.pages.test_sent_changes import REVIEW, action
from tests.support.people import as_submitted
from tests.support.records import add, change, restore, void
from tests.support.sync import SAMPLE, edit, new, send, statuses


@pytest.fixture
def tablet(api_as):
    return api_as("crew")


@pytest.fixture
def sample(tablet):
    send(tablet, made := new("samples", **SAMPLE))
    return made


@pytest.fixture
def fish(tablet, sample):
    send(tablet, made := new("fish", sample=sample["id"], length_mm=312))
    return made


def stored():
    return Fish.objects.values_list("length_mm", "sex").get()


@pytest.mark.slow
def test_two_corrections_make_one_card_with_a_choice_for_each_field(tablet, fish, api_as, page_as):
    address = f"/api/v1/programs/river/fish/{fish['id']}/"
    api_as("analyst").patch(address, {"length_mm": 320, "sex": "male"})
    first, second = edit(fish, 1, length_mm=999, sex="female"), edit(fish, 1, length_mm=315)
    send(tablet, first, second)
    api_as("manager").patch(address, {"length_mm": 322})

    office = page_as("analyst")
    review = office.get(REVIEW)
    told = [
        (error["field"], error["stored"], error["sent"], error["changed_by"])
        for answer in send(tablet, first, second)
        for error in answer["errors"]
    ]

    assert told == [
        ("sex", "male", "female", "analyst-river"),
        ("length_mm", 322, 315, "manager-river"),
    ]
    assert len(review.context["changes"]) == 1
    assert "Fish: Striped Bass, 322 mm" in review.text
    assert (
        "manager-river changed this meanwhile. It stays “322”; the device sent “315”" in review.text
    )
    assert "“999”" not in review.text

    choices = {"choosing": "", "use-length_mm": "sent", "use-sex": "stored"}
    stale = office.post(action(second, "use"), {**choices, "version": 2}, follow=True)
    assert "has just changed" in stale.text
    assert stored() == (322, "male")
    done = office.post(action(second, "use"), {**choices, "version": 3}, follow=True)
    assert (stored(), done.context["changes"]) == ((315, "male"), [])


def test_a_withdrawn_value_never_wins(tablet, fish, page_as):
    change(Fish.objects.get(), length_mm=320, sex="male")
    first = edit(fish, 1, length_mm=999, sex="female")
    send(tablet, first, edit(fish, 1, length_mm=315))

    page_as("analyst").post(action(first, "use"))

    assert stored() == (320, "female")


@pytest.mark.parametrize(
    ("end", "length"),
    [
        (lambda tablet, fish: change(Fish.objects.get(), length_mm=315), 315),
        (lambda tablet, fish: send(tablet, edit(fish, 2, length_mm=320)), 320),
        (lambda tablet, fish: send(tablet, edit(fish, 2, length_cm=33)), 330),
    ],
    ids=["the office agrees", "the crew agrees", "the crew measures again"],
)
def test_a_conflict_ends_with_its_cause(program, tablet, fish, end, length):
    change(Fish.objects.get(), length_mm=320)
    assert statuses(tablet, edit(fish, 1, length_mm=315)) == ["conflict"]

    end(tablet, fish)

    assert (open_changes(program).count(), stored()[0]) == (0, length)


def test_a_disputed_removal_is_put_in_words(tablet, fish, page_as):
    change(Fish.objects.get(), sex="male")
    send(tablet, edit(fish, 1, voided=True))

    text = page_as("analyst").get(REVIEW).text

    assert "The device removed this fish, but it was changed meanwhile" in text
    assert "The office changed: Sex." in text
    assert "Use the device's, and void this fish" in text
    assert "False" not in text


def test_the_fish_held_for_one_void_sample_share_a_card(tablet, sample, page_as):
    void(Sample.objects.get())
    fields = {"sample": sample["id"], "species": "Shad", "recapture": False}
    kept, undone = (new("fish", **fields, length_mm=n) for n in (602, 603))
    send(tablet, kept, undone, edit(undone, 1, voided=True))

    review = page_as("analyst").get(REVIEW)

    assert (len(review.context["changes"]), review.text.count("Set aside")) == (1, 2)
    assert "Fish: Shad, 603 mm (removed on the device)" in review.text
    assert "length_mm" not in review.text
    assert "False" not in review.text


@pytest.mark.parametrize("put_back", [False, True])
def test_an_undo_in_a_void_sample_outlasts_its_restoring(program, tablet, fish, put_back):
    void(Sample.objects.get())
    send(tablet, edit(fish, 2, voided=True), *[edit(fish, 2, voided=False)] * put_back)

    restore(Sample.objects.get())

    assert Fish.objects.live(program).exists() == put_back
    assert not open_changes(program).exists()


def test_an_undo_in_a_void_sample_does_not_overrule_the_office(tablet, fish):
    change(Fish.objects.get(), sex="male")
    void(Sample.objects.get())
    assert statuses(tablet, undo := edit(fish, 1, voided=True)) == ["held"]

    restore(Sample.objects.get())

    assert (statuses(tablet, undo), Fish.objects.get().voided_at) == (["conflict"], None)


@pytest.mark.slow
def test_an_id_outranks_a_name_that_passed_to_another(program, tablet):
    creek, bridge, pond = (add(program, "sites", name=n) for n in ("Creek", "Bridge", "Pond"))
    shad = add(program, "species", name="Shad")
    change(creek, name="Upper Creek")
    change(bridge, name="Creek")
    change(shad, name="American Shad")
    add(program, "species", name="Shad")
    void(pond)
    tapped = [("Creek", creek.uuid), ("Creek", uuid4()), ("Pond", pond.uuid), ("New", "no id")]
    samples = [
        new("samples", **SAMPLE | {"sample": f"S{n}", "site": name}) | {"ids": {"site": str(uuid)}}
        for n, (name, uuid) in enumerate(tapped)
    ]
    fish = new("fish", sample="S0", species="Shad") | {"ids": {"species": str(shad.uuid)}}

    assert statuses(tablet, fish, *samples) == ["applied"] * 4 + ["rejected"]
    sites = Sample.objects.order_by("name").values_list("site__name", flat=True)
    assert list(sites) == ["Upper Creek", "Creek", "Pond"]
    assert Fish.objects.get().species.name == "American Shad"


@pytest.mark.slow
def test_a_void_sample_is_named_and_restoring_it_applies_what_met_it(tablet, sample, fish, page_as):
    void(Sample.objects.get())
    late = new("fish", sample=sample["id"], length_mm=400)
    waiting = [late, edit(fish, 1, length_mm=315), edit(sample, 1, effort_s=900)]
    answers = send(tablet, *waiting)
    office = page_as("analyst")
    text = office.get(REVIEW).text

    assert [answer["status"] for answer in answers] == ["held", "conflict", "conflict"]
    assert answers[0]["errors"][0]["message"] == f"The sample “{Sample.objects.get()}” is void."
    assert text.count("Restore the sample") == 2
    assert f"“{sample['id']}”" not in text

    office.post(f"/programs/river/records/samples/{sample['id']}/restore/")

    assert statuses(tablet, *waiting) == ["applied"] * 3
    assert sorted(Fish.objects.values_list("length_mm", flat=True)) == [315, 400]
    assert Sample.objects.get().effort_s == 900


def test_restoring_a_record_does_not_overrule_the_office(tablet, fish):
    change(Fish.objects.get(), length_mm=320)
    void(Fish.objects.get())
    send(tablet, sent := edit(fish, 1, length_mm=315, sex="male"))

    restore(Fish.objects.get())

    assert [error["field"] for error in send(tablet, sent)[0]["errors"]] == ["length_mm"]
    assert stored() == (320, "male")


@pytest.mark.parametrize("choice", ["close", "correct"])
def test_the_device_hears_whether_its_held_fish_was_saved(program, tablet, sample, page_as, choice):
    add(program, "samples", **{**SAMPLE, "sample": "S2"})
    void(Sample.objects.get(name="S1"))
    fish = new("fish", sample=sample["id"], length_mm=400)
    send(tablet, fish, corrected := edit(fish, 1, length_mm=410))
    office, address = page_as("analyst"), action(corrected, choice)

    office.post(
        address, as_submitted(office.get(address), sample="S2") if choice != "close" else {}
    )

    answers = send(tablet, fish, corrected)
    assert [answer["reviewed"] for answer in answers] == [True, True]
    assert (answers[0]["errors"][-1]["code"] == "set_aside") == (choice == "close")
    assert [one.length_mm for one in Fish.objects.all()] == ([] if choice == "close" else [410])


def test_a_clerks_shift_is_the_one_that_the_office_entered_ahead(program, tablet, page_as):
    place = {"date": "2024-05-04", "site": "Ramp"}
    add(program, "creel-visits", **place, shift="AM", site_probability=0.5, clerk="Clerk A")
    worked = new("creel-visits", **place, shift="AM", missed_parties=1)
    other_clerk = edit(worked, 1, clerk="Clerk B")
    change(CreelVisit.objects.get(), clerk="Clerk C")

    found = statuses(tablet, worked, edit(worked, 1, missed_parties=2), other_clerk)
    send(tablet, new("creel-visits", **place, shift="PM"))
    page_as("analyst").post(action(other_clerk, "use"))

    assert found == ["applied", "applied", "conflict"]
    shifts = CreelVisit.objects.order_by("pk")
    assert list(shifts.values_list("shift", "missed_parties", "site_probability", "clerk")) == [
        ("AM", 2, 0.5, "Clerk B"),
        ("PM", None, None, ""),
    ]
