import json

import pytest
from django.utils import timezone

from fieldlog.core.models import Revision, SyncChange
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Encounter
from tests.support.records import add, change, flags, void
from tests.support.sync import SAMPLE, SYNC, edit, new, send, statuses


@pytest.fixture
def tablet(api_as):
    return api_as("crew")


@pytest.fixture
def fish(program, tablet):
    add(program, "samples", **SAMPLE)
    created = new("fish", sample="S1", length_mm=312, sex="unknown")
    assert statuses(tablet, created) == ["applied"]
    return created


def test_a_sample_sent_four_times_is_stored_once(tablet):
    sample = new("samples", **SAMPLE)
    batch = [sample, *(new("fish", sample=sample["id"], length_mm=300) for _ in range(12))]

    answers = [send(tablet, *batch) for _ in range(4)]

    expected = [
        {"change_id": change["change_id"], "status": "applied", "version": 1}
        | {"errors": [], "reviewed": False}
        for change in batch
    ]
    assert answers == [expected] * 4
    assert (Sample.objects.count(), Fish.objects.count()) == (1, 12)


@pytest.mark.parametrize("base_version", [None, 1])
def test_a_correction_after_a_lost_reply_is_no_conflict(tablet, fish, base_version):
    first, second = edit(fish, base_version, length_mm=320), edit(fish, base_version, length_mm=321)

    assert statuses(tablet, fish, first, second) == ["applied"] * 3

    assert Fish.objects.get().length_mm == 321
    kept = Revision.objects.filter(kind="fish").order_by("version")
    assert [revision.changes["length_mm"][1] for revision in kept] == [312, 320, 321]


def test_length_merges_and_sex_conflicts_with_both_values_kept(tablet, fish, api_as, page_as):
    api_as("analyst").patch(f"/api/v1/programs/river/fish/{fish['id']}/", {"sex": "female"})

    length, sex = send(tablet, edit(fish, 1, length_mm=321), edit(fish, 1, sex="M", weight_g=350))

    stored = Fish.objects.get()
    assert (length["status"], sex["status"]) == ("applied", "conflict")
    assert (stored.length_mm, stored.weight_g, stored.sex) == (321, 350, "female")
    assert [(e["field"], e["stored"], e["sent"]) for e in sex["errors"]] == [
        ("sex", "female", "male")
    ]
    review = page_as("analyst").get("/programs/river/review/").text
    assert "It stays “female”; the device sent “male”" in review


def test_two_devices_with_one_token_conflict_but_not_when_they_agree(tablet, fish):
    assert statuses(tablet, edit(fish, 1, sex="male"), device="boat 1") == ["applied"]
    assert statuses(tablet, edit(fish, 1, sex="m"), device="boat 2") == ["applied"]
    assert statuses(tablet, edit(fish, 1, sex="f"), device="boat 2") == ["conflict"]
    assert statuses(tablet, edit(fish, 2, sex="f"), device="boat 2") == ["applied"]


@pytest.mark.parametrize("named_by", ["id", "label"])
def test_a_fish_before_its_sample_is_held_in_sight_then_applied(tablet, page_as, named_by):
    sample = new("samples", **SAMPLE)
    early = new("fish", sample=sample["id"] if named_by == "id" else "s1", length_mm=312)
    corrections = [edit(early, None, length_mm=320), edit(early, 1, length_mm=321)]
    assert statuses(tablet, early, *corrections) == ["held"] * 3
    assert "312" in page_as("crew").get("/programs/river/review/").text

    send(tablet, sample)

    assert Fish.objects.get().length_mm == 321
    assert [(r["status"], r["version"]) for r in send(tablet, early, *corrections)] == [
        ("applied", 1),
        ("applied", 2),
        ("applied", 3),
    ]


def test_a_batch_in_reverse_order_is_applied_whole(tablet):
    sample = new("samples", **SAMPLE)
    caught = new("fish", sample=sample["id"], length_mm=312)

    assert statuses(tablet, edit(caught, 1, length_mm=321), caught, sample) == ["applied"] * 3
    assert Fish.objects.get().length_mm == 321


def test_a_held_fish_applies_in_its_senders_name_when_the_office_adds_the_sample(program, tablet):
    send(tablet, new("fish", sample="S1", tag="A1"))

    add(program, "samples", **SAMPLE)

    assert Revision.objects.get(kind="fish").user.username == "crew-river"
    assert Fish.objects.get().release.individual.tags.get().code == "A1"


def test_a_recapture_before_its_tagging_links_later(tablet, fish):
    assert statuses(tablet, new("fish", sample="S1", tag="A1", recapture=True)) == ["applied"]
    assert flags(Fish.objects.get(recapture=True)) == ["unmatched_tag"]

    send(tablet, new("releases", date="2024-04-01", tag="A1"))

    assert Encounter.objects.get().link == "linked"


def test_a_new_site_is_made_for_review(tablet):
    send(tablet, new("samples", **SAMPLE))

    assert flags(Sample.objects.get().site) == ["new_name"]


def test_voiding_applies_unless_someone_else_changed_the_record(tablet, fish, api_as):
    assert (
        statuses(tablet, edit(fish, 1, voided=True), edit(fish, 1, voided=False)) == ["applied"] * 2
    )
    api_as("analyst").patch(f"/api/v1/programs/river/fish/{fish['id']}/", {"age": 4})

    assert statuses(tablet, edit(fish, 3, voided=True)) == ["conflict"]
    assert Fish.objects.get().voided_at is None


def test_an_edit_to_a_record_that_the_office_voided_is_a_conflict(tablet, fish):
    void(Fish.objects.get())

    assert statuses(tablet, edit(fish, 1, length_mm=321)) == ["conflict"]


@pytest.mark.parametrize(
    "bad",
    [
        new("fish", sample="S1", length_mm=-1),
        new("fish", sample="S1", notes="\x00\ud800"),
        new("fish", sample="S1", length_mm={"value": 3}),
        new("fish", sample="S1", **{"\x00": 1}),
        new("returns", tag="A1", date="2024-06-01", fate="harvested"),
        new("boats"),
        {**new("fish"), "kind": []},
        {**new("fish"), "id": 7},
        {**new("fish"), "fields": None},
        {**new("fish", sample="S1"), "base_version": "1"},
    ],
)
def test_a_bad_change_is_kept_and_stops_no_other(tablet, fish, page_as, bad):
    batch = [new("fish", sample="S1"), bad, new("fish", sample="S1")]
    response = tablet.post(SYNC, json.dumps({"changes": batch}), content_type="application/json")

    results = response.json()["results"]
    assert [result["status"] for result in results] == ["applied", "rejected", "applied"]
    assert results[1]["errors"][0]["code"] != "server_error"
    assert json.loads(SyncChange.objects.get(status="rejected").payload) == bad
    assert "Rejected" in page_as("manager").get("/programs/river/review/").text


def test_a_change_with_no_id_of_its_own_is_answered(tablet):
    assert statuses(tablet, "junk", {"change_id": "7"}) == ["rejected"] * 2


def test_limits_are_refused_with_their_size(tablet):
    too_many = tablet.post(SYNC, {"changes": [{}] * 1001})
    too_large = tablet.post(SYNC, {"changes": [], "padding": "x" * 6_000_000})

    assert (too_many.status_code, too_large.status_code) == (413, 413)
    assert "1,000" in too_many.json()["detail"]
    assert "5 MB" in too_large.json()["detail"]


@pytest.mark.parametrize("base_version", [None, 1])
def test_a_correction_mends_a_new_record_that_was_rejected(tablet, base_version):
    sample = new("samples", **SAMPLE, water_temp_c=185)
    caught = new("fish", sample=sample["id"])
    assert statuses(tablet, sample, caught) == ["rejected", "held"]

    assert statuses(tablet, edit(sample, base_version, water_temp_f=68)) == ["applied"]

    assert (Sample.objects.get().water_temp_c, Fish.objects.count()) == (20, 1)
    assert send(tablet, sample)[0]["reviewed"]


def test_a_correction_frees_a_fish_held_for_a_mistyped_sample(program, tablet):
    add(program, "samples", **SAMPLE)
    caught = new("fish", sample="S11", length_mm=312)

    assert statuses(tablet, caught, edit(caught, None, sample="S1")) == ["applied"] * 2
    add(program, "samples", **{**SAMPLE, "sample": "S11"})

    assert list(Fish.objects.values_list("sample__name", "length_mm")) == [("S1", 312)]


def test_a_held_edit_does_not_undo_a_later_one(program, tablet, fish):
    moved, shortened = edit(fish, 1, sample="S2", length_mm=320), edit(fish, 1, length_mm=321)
    assert statuses(tablet, moved, shortened) == ["held", "applied"]

    add(program, "samples", **{**SAMPLE, "sample": "S2"})

    assert list(Fish.objects.values_list("sample__name", "length_mm")) == [("S2", 321)]


def test_a_crews_fish_never_land_in_another_crews_sample_with_the_same_label(tablet, fish, api_as):
    other_boat, clashing = api_as("crew"), new("samples", **{**SAMPLE, "date": "2025-05-01"})
    assert statuses(other_boat, clashing, new("fish", sample="S1")) == ["rejected", "held"]

    send(other_boat, edit(clashing, None, sample="S1b"), new("fish", sample="s1"))
    send(tablet, new("fish", sample="S1"))

    assert sorted(Fish.objects.values_list("sample__name", flat=True)) == ["S1", "S1", "S1b", "S1b"]


def test_a_version_whose_number_was_used_again_after_a_restore_is_not_the_one_seen(tablet, fish):
    before_the_restore = {"base_seen_at": timezone.now().isoformat()}
    change(Fish.objects.get(), length_mm=320)

    assert statuses(tablet, edit(fish, 2, length_mm=330) | before_the_restore) == ["conflict"]
    assert Fish.objects.get().length_mm == 320

    since = {"base_seen_at": timezone.now().isoformat()}
    assert statuses(tablet, edit(fish, 2, length_mm=331) | since) == ["applied"]
    for not_a_moment in ("2026-05-01T10:00", "noon", 12):
        sent = edit(fish, 3, length_mm=332) | {"base_seen_at": not_a_moment}
        assert send(tablet, sent)[0]["errors"][0]["field"] == "base_seen_at"


def test_a_version_that_a_restore_lost_does_not_override_the_office(tablet, fish):
    change(Fish.objects.get(), length_mm=320)

    # The first brings the record up to version 3, which is still not the one the tablet saw.
    answers = send(tablet, edit(fish, 3, sex="male"), edit(fish, 3, length_mm=330))

    assert [answer["status"] for answer in answers] == ["applied", "conflict"]
    assert statuses(tablet, edit(fish, 7, voided=True)) == ["conflict"]
    assert Fish.objects.values_list("length_mm", "sex", "voided_at").get() == (320, "male", None)
