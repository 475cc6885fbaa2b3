import pytest

from fieldlog.core import merges
from fieldlog.core.errors import RefusedError
from fieldlog.core.kinds import SITES
from fieldlog.core.models import OwnField, SyncChange
from fieldlog.core.records import own_field_kind
from fieldlog.core.records.own_fields import offered
from fieldlog.core.records.registry import KINDS
from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import exported, load
from tests.support.people import as_submitted
from tests.support.records import (
    MANAGER,
    add,
    change,
    current,
    flags,
    kind_of,
    make_program,
    restore,
    void,
)
from tests.support.sync import SAMPLE, edit, new, send, statuses

API = "/api/v1/programs/river"
PAGES = "/programs/river/records"


def field(program, name, its_type, kind="samples", **more):
    made = add(program, "fields", kind=kind, name=name, type=its_type, **more)
    program.refresh_from_db()
    return made


def values(record):
    return kind_of(record).dump(current(record))


def sample(program, label="S1", **own):
    return add(program, "samples", **{**SAMPLE, "sample": label, **own})


@pytest.fixture
def secchi(program):
    return field(program, "secchi_m", "number", label="Secchi depth", unit="m", min=0, max=30)


@pytest.fixture
def habitat(program):
    return field(program, "habitat", "choice", choices="Riffle; Pool; <5; >5")


def test_a_program_with_none_has_the_declared_kinds(program):
    field(program, "wounds", "text", "fish")
    other = make_program("other")
    assert all(kind.of(other) is kind for kind in KINDS.values())
    assert "wounds" not in KINDS["fish"].by_name


@pytest.mark.parametrize(
    ("its_type", "given", "stored", "wrong"),
    [
        ("number", "1.50", 1.5, "deep"),
        ("number", 0, 0, True),
        ("text", " two  words ", "two words", "x" * 501),
        ("yes_no", "N", False, "maybe"),
        ("date", "2024-07-01", "2024-07-01", "1/7/24"),
    ],
)
def test_each_type_reads_and_refuses(program, api_as, its_type, given, stored, wrong):
    field(program, "extra", its_type)
    api = api_as("crew")
    made = api.post(f"{API}/samples/", {**SAMPLE, "extra": given}).json()
    assert (made["extra"], type(made["extra"])) == (stored, type(stored))
    refused = api.patch(f"{API}/samples/{made['id']}/", {"extra": wrong})
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (400, "extra")
    assert api.patch(f"{API}/samples/{made['id']}/", {"extra": None}).json()["extra"] is None


def test_limits_and_choices(program, secchi, habitat):
    assert values(sample(program, secchi_m=30, habitat="riffle"))["habitat"] == "Riffle"
    assert values(sample(program, "S2", habitat=">5"))["habitat"] == ">5"
    with pytest.raises(RefusedError, match=r"from 0 to 30.*not one of Riffle, Pool, <5, >5"):
        sample(program, "S3", secchi_m=30.1, habitat="Run")


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"name": "gear"}, "Samples have “gear” already"),
        ({"name": "Length (mm)"}, "Fish have “length_mm” already"),
        ({"kind": "returns", "name": "species"}, "Fieldlog itself uses"),
        ({"name": "version"}, "Fieldlog itself uses"),
        ({"name": "Secchi M"}, "There is already a field"),
        ({"name": "2nd"}, "starts with a letter"),
        ({"type": "choice"}, "needs its list"),
        ({"type": "text", "min": 1}, "Only a field of the type number"),
        ({"min": 2, "max": 1}, "cannot be above"),
    ],
)
def test_definitions_that_are_refused(program, secchi, fields, said):
    with pytest.raises(RefusedError, match=said):
        add(program, "fields", **{"kind": "samples", "name": "x", "type": "number", **fields})


def test_a_required_field_asks_only_of_new_records(program, api_as):
    old, queued = sample(program), new("samples", **{**SAMPLE, "sample": "S2"})
    required = field(program, "depth", "number", required=True)
    with pytest.raises(RefusedError, match="depth: A value is required"):
        sample(program, "S3")
    assert flags(change(old, crew="A")) == []
    with pytest.raises(RefusedError, match="required"):
        change(change(old, depth=2), depth=None)

    assert statuses(api_as("crew"), queued) == ["applied"]
    late = Sample.objects.get(name="S2")
    assert flags(late) == ["no_value"]
    change(required, required=False)
    assert flags(late) == []


def test_sync_merges_field_by_field(program, api_as, secchi, habitat):
    crew, made = api_as("crew"), new("samples", **SAMPLE, secchi_m=1, habitat="Pool")
    send(crew, made)
    stored = change(Sample.objects.get(), secchi_m=2)
    change(secchi, name="clarity")
    (answer,) = send(crew, edit(made, 1, secchi_m=3, habitat="Riffle"))
    (error,) = answer["errors"]
    assert (error["field"], error["stored"], error["sent"]) == ("clarity", 2, 3)
    assert (values(stored)["clarity"], values(stored)["habitat"]) == (2, "Riffle")


def test_the_office_takes_the_tablets_side_of_a_conflict(program, api_as, page_as, secchi):
    crew, made = api_as("crew"), new("samples", **SAMPLE, secchi_m=1)
    send(crew, made)
    stored = change(Sample.objects.get(), secchi_m=2)
    send(crew, edit(made, 1, secchi_m=3))
    change(secchi, name="clarity")
    office = page_as("manager")
    assert "Secchi depth (m)" in office.get("/programs/river/review/").text
    office.post(f"/programs/river/review/changes/{SyncChange.objects.last().pk}/use/")
    assert values(stored)["clarity"] == 3


def test_retiring_loses_nothing(program, api_as, secchi, habitat):
    stored, api = sample(program, secchi_m=1.5, habitat="Pool"), api_as("crew")
    queued = new("samples", **{**SAMPLE, "sample": "S2"}, secchi_m=2, habitat="Pool")
    void(secchi)
    change(habitat, choices="Riffle")
    program.refresh_from_db()
    assert [(one["name"], one["choices"]) for one in offered(program)] == [("habitat", ["Riffle"])]

    url = f"{API}/samples/{stored.uuid}/"
    edited = api.patch(url, {**api.get(url).json(), "crew": "A"}).json()
    assert (edited["secchi_m"], edited["habitat"]) == (1.5, "Pool")
    assert statuses(api, queued) == ["applied"]
    assert ",2,Pool," in exported(program, "samples")
    for retired in ({"secchi_m": 1}, {"habitat": "Pool"}):
        refused = api.post(f"{API}/samples/", {**SAMPLE, "sample": "S3", **retired})
        assert "retired" in refused.json()["detail"]
    assert "secchi_m" not in api.post(f"{API}/samples/", {**SAMPLE, "sample": "S3"}).json()


def test_a_new_field_of_a_retired_name_starts_empty(program, secchi):
    stored = sample(program, secchi_m=1.5)
    void(secchi)
    again = field(program, "secchi_m", "text")
    assert (values(stored)["secchi_m"], values(stored)["secchi_m_retired"]) == (None, 1.5)
    with pytest.raises(RefusedError, match="already"):
        restore(secchi)
    void(again)
    restore(secchi)
    assert values(stored)["secchi_m"] == 1.5


def test_history_follows_a_renamed_field(program, api_as, page_as, secchi):
    stored = change(sample(program, secchi_m=1.5), secchi_m=2)
    change(secchi, name="clarity", label="Clarity")
    revisions = api_as("crew").get(f"{API}/samples/{stored.uuid}/revisions/").json()
    assert revisions[1]["changes"] == {"clarity": [1.5, 2]}
    page = page_as("crew").get(f"{PAGES}/samples/{stored.uuid}/").text
    assert "Clarity (m):</span> 1.5 → 2" in page


def test_a_change_of_type_keeps_what_fits_and_refuses_the_rest(program, api_as):
    shade = field(program, "shade", "text")
    first, second = sample(program, shade="Y"), void(sample(program, "S2", shade="partly"))
    with pytest.raises(RefusedError, match=r"“partly” is not yes or no.*0, and 1 void"):
        change(shade, type="yes_no")
    assert (current(shade).type, values(first)["shade"]) == ("text", "Y")
    change(restore(second), shade="no")
    change(shade, type="yes_no")
    assert (values(first)["shade"], values(second)["shade"]) == (True, False)
    assert api_as("crew").get(f"{API}/samples/?shade=true").json()["count"] == 1


def test_limits_cannot_leave_a_stored_value_outside(program, secchi):
    sample(program, secchi_m=12)
    with pytest.raises(RefusedError, match="max: A stored value would not fit"):
        change(secchi, max=10)


@pytest.mark.parametrize(
    ("kind", "name"), [("samples", "reach_length_m"), ("fish", "age"), ("samples", "age")]
)
def test_a_later_built_in_column_does_not_take_a_field_over(
    program, api_as, monkeypatch, kind, name
):
    # As it was made before the built-in column came.
    with monkeypatch.context() as earlier:
        earlier.setattr(own_field_kind, "_refuse_if_taken", lambda *_: None)
        own = field(program, name, "text", kind)
    assert not load(program, f"sample,date,site,length_mm,{name}\nS1,2024-05-01,A,300,7\n").errors
    record, api = KINDS[kind].model.objects.get(), api_as("crew")
    assert (Sample.objects.get().reach_length_m, Fish.objects.get().age) == (None, None)
    assert values(record)[name] == "7"
    sent = {**new(kind), "id": str(record.uuid)}
    assert statuses(api, edit(sent, 1, **{name: "long"})) == ["applied"]
    assert api.get(f"{API}/{kind}/?{name}=long").json()["count"] == 1

    if name in KINDS[kind].by_name:
        change(record, **{f"builtin_{name}": 9})
        change(own, name="ours")
        assert (values(record)[name], values(record)["ours"]) == (9, "long")
        history = api.get(f"{API}/{kind}/{record.uuid}/revisions/").json()
        assert [one["changes"] for one in history[1:]] == [
            {"ours": ["7", "long"]},
            {name: [None, 9]},
        ]
        queued_before = edit(sent, 3, **{f"builtin_{name}": 8})
        assert (statuses(api, queued_before), values(record)[name]) == (["applied"], 8)


@pytest.mark.parametrize(
    ("query", "labels"),
    [
        ("min_secchi_m=9", ["B"]),
        ("max_secchi_m=9", ["A"]),
        ("habitat=Pool", ["B"]),
        ("wet=false", ["A"]),
        ("min_seen=2024-06-01", ["B"]),
        ("seen=2024-05-31", ["A"]),
        ("boat=OTTER", ["A"]),
        ("q=ott", ["A"]),
    ],
)
def test_filters(program, api_as, page_as, secchi, habitat, query, labels):
    for name, its_type in (("wet", "yes_no"), ("seen", "date"), ("boat", "text")):
        field(program, name, its_type)
    sample(program, "A", secchi_m=2.5, habitat="Riffle", wet="no", seen="2024-05-31", boat="Otter")
    sample(program, "B", secchi_m=10, habitat="Pool", wet="yes", seen="2024-06-01")
    sample(program, "C")
    found = api_as("crew").get(f"{API}/samples/?{query}").json()["results"]
    assert [one["sample"] for one in found] == labels
    rows = page_as("crew").get(f"{PAGES}/samples/?{query}").context["rows"]
    assert [record.name for record, _ in rows] == labels


def test_a_form_keeps_what_is_retired_and_an_old_blank(program, page_as, secchi, habitat):
    field(program, "wet", "yes_no")
    stored = sample(program, secchi_m=1.5, habitat="Pool", wet=False)
    void(secchi)
    change(habitat, choices="Riffle")
    field(program, "depth", "number", required=True)
    office, url = page_as("crew"), f"{PAGES}/samples/{stored.uuid}/edit/"
    form = office.get(url)
    assert '<option value="Pool" selected>Pool (retired)' in form.text
    assert office.post(url, as_submitted(form, crew="A")).status_code == 302
    kept = {name: values(stored)[name] for name in ("secchi_m", "habitat", "wet", "crew")}
    assert kept == {"secchi_m": 1.5, "habitat": "Pool", "wet": False, "crew": "A"}

    blank = office.get(f"{PAGES}/samples/add/")
    assert "Pool" not in blank.text
    assert "Secchi" not in blank.text
    sent = office.post(f"{PAGES}/samples/add/", as_submitted(blank, **{**SAMPLE, "sample": "S2"}))
    assert list(sent.context["form"].errors) == ["depth"]


def test_a_form_that_was_open_during_a_renaming_blanks_nothing(program, page_as, secchi):
    stored, office = sample(program, secchi_m=1.5), page_as("crew")
    form = office.get(url := f"{PAGES}/samples/{stored.uuid}/edit/")
    change(secchi, name="clarity")
    office.post(url, as_submitted(form, crew="A"))
    assert (values(stored)["clarity"], values(stored)["crew"]) == (1.5, "A")


def test_an_open_form_keeps_what_is_typed_in_a_field_since_renamed_or_retired(
    program, page_as, secchi, habitat
):
    stored, office = sample(program, secchi_m=1.5), page_as("crew")
    form = office.get(url := f"{PAGES}/samples/{stored.uuid}/edit/")
    change(secchi, name="clarity")
    void(habitat)
    office.post(url, as_submitted(form, secchi_m="2", habitat="Pool"))
    assert (values(stored)["clarity"], values(stored)["habitat"]) == (2, "Pool")
    # What the form merely showed does not undo a later correction.
    office.post(url, as_submitted(form, crew="A"))
    assert (values(stored)["clarity"], values(stored)["crew"]) == (2, "A")


def test_a_conflict_is_over_the_field_that_the_device_meant(program, api_as, page_as, secchi):
    crew, made = api_as("crew"), new("samples", **SAMPLE, secchi_m=1)
    send(crew, made)
    stored = change(Sample.objects.get(), secchi_m=2)
    change(secchi, name="clarity")
    field(program, "secchi_m", "number")
    late = edit(made, 1, secchi_m=3) | {"ids": {"secchi_m": str(secchi.uuid)}}
    assert statuses(crew, late) == ["conflict"]
    page_as("manager").post(f"/programs/river/review/changes/{SyncChange.objects.last().pk}/use/")
    assert (values(stored)["clarity"], values(stored)["secchi_m"]) == (3, None)


def test_correcting_a_rejected_record_does_not_drop_an_unknown_choice(
    program, api_as, page_as, habitat
):
    assert statuses(api_as("crew"), new("samples", **SAMPLE, habitat="Glide")) == ["rejected"]
    office = page_as("manager")
    form = office.get(
        url := f"/programs/river/review/changes/{SyncChange.objects.get().pk}/correct/"
    )
    assert '<option value="Glide" selected>' in form.text
    assert list(office.post(url, as_submitted(form)).context["form"].errors) == ["habitat"]
    change(habitat, choices="Riffle; Pool; Glide")
    office.post(url, as_submitted(form))
    assert values(Sample.objects.get())["habitat"] == "Glide"


def test_merging_sites_fills_blanks_and_parts_again(program):
    field(program, "cover", "text", "sites", label="Bank cover")
    gone, stays = add(program, "sites", name="A", cover="Rock"), add(program, "sites", name="B")
    done = merges.merge(program, MANAGER, SITES, "A", "B")
    assert "Bank cover was blank, and becomes “Rock”." in done.in_words(SITES.of(program))
    merges.unmerge(program, MANAGER, SITES, current(gone))
    assert values(stays)["cover"] is None


def test_a_tagged_fish_gives_its_release_the_fields_that_both_have(program):
    for kind in ("fish", "releases"):
        field(program, "wounds", "number", kind)
    sample(program)
    fish = add(program, "fish", sample="S1", tag="A1", wounds=2)
    release = KINDS["releases"].model.objects.get()
    assert values(release)["wounds"] == 2
    change(fish, wounds=None)
    assert values(release)["wounds"] is None


def test_only_a_manager_defines_them(program, api_as):
    body = {"kind": "fish", "name": "Lamprey wounds", "type": "number"}
    assert api_as("analyst").post(f"{API}/fields/", body).status_code == 403
    assert api_as("manager").post(f"{API}/fields/", body).status_code == 201
    assert OwnField.objects.get().name == "lamprey_wounds"


def test_a_limit_on_one_side_is_said_alone(program):
    field(program, "depth", "number", max=5)

    with pytest.raises(RefusedError, match=r"depth must be at most 5\."):
        sample(program, depth=6)
