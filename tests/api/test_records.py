import uuid

import pytest
from django.db import OperationalError
from rest_framework.test import APIClient

from fieldlog.core.models import ApiToken
from fieldlog.core.records.registry import KINDS
from tests.support.kinds import ONLY_READ_BY, ROWS, WRITES, add_one_of_each
from tests.support.records import add, add_all, make_program

API = "/api/v1/programs/river"


def test_every_kind_has_an_example():
    assert set(ROWS) == set(KINDS)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ROWS)
def test_a_record_is_created_read_changed_voided_and_restored(program, api_as, kind):
    add_one_of_each(program, before=kind)
    client = api_as("manager")

    created = client.post(f"{API}/{kind}/", ROWS[kind])
    assert created.status_code == 201
    assert created.json().items() >= ROWS[kind].items()
    address = f"{API}/{kind}/{created.json()['id']}/"

    changed = client.patch(address, {**client.get(address).json(), "notes": "checked"}).json()
    assert (changed["version"], changed["notes"]) == (2, "checked")

    assert client.delete(address).status_code == 204
    assert changed["id"] not in [
        one["id"] for one in client.get(f"{API}/{kind}/").json()["results"]
    ]
    assert client.get(f"{API}/{kind}/?voided=true").json()["count"] == 1
    assert client.post(f"{address}restore/").json()["voided"] is False

    history = client.get(f"{address}revisions/").json()
    assert [one["action"] for one in history] == ["created", "changed", "voided", "restored"]
    assert {(one["user"], one["source"]) for one in history} == {("manager-river", "api")}


@pytest.mark.slow
@pytest.mark.parametrize("role", WRITES)
def test_roles_write_their_own_kinds(program, api_as, role):
    records, client = add_one_of_each(program), api_as(role)

    for kind, record in records.items():
        address, allowed = f"{API}/{kind}/{record.uuid}/", kind in WRITES[role]
        readable = role in ONLY_READ_BY.get(kind, [role])
        assert client.get(address).status_code == (200 if readable else 403), kind
        assert client.patch(address, {"notes": "x"}).status_code == (200 if allowed else 403), kind
        if not allowed:
            assert client.post(f"{API}/{kind}/", ROWS[kind]).status_code == 403
            assert client.delete(address).status_code == 403
            assert client.post(f"{address}restore/").status_code == 403


@pytest.mark.slow
def test_outsiders_learn_nothing(program, api_as):
    sample = add_one_of_each(program)["samples"]
    outsider = api_as("manager", of=make_program("coast"))

    for route in ("", "samples/", f"samples/{sample.uuid}/", "analyses/cpue/", "individuals/"):
        assert outsider.get(f"{API}/{route}").status_code == 404
        assert APIClient().get(f"{API}/{route}").status_code == 401
    assert outsider.post(f"{API}/sync/", {"changes": []}).status_code == 404
    assert outsider.get(f"/api/v1/programs/coast/samples/{sample.uuid}/").status_code == 404
    assert outsider.post("/api/v1/programs/coast/fish/", {"sample": sample.uuid}).status_code == 400
    assert [one["slug"] for one in outsider.get("/api/v1/programs/").json()["results"]] == ["coast"]


def test_a_revoked_token_stops_working(api_as):
    client = api_as("crew")
    ApiToken.objects.update(revoked_at="2024-01-01T00:00Z")

    assert client.get(f"{API}/fish/").status_code == 401


@pytest.mark.slow
@pytest.mark.parametrize("role", WRITES)
def test_anglers_details_reach_only_the_hotline_and_managers(program, api_as, page_as, role):
    records = add_one_of_each(program)
    one, release = f"returns/{records['returns'].uuid}/", records["releases"].uuid
    rejected = {"change_id": str(uuid.uuid4()), "kind": "returns", "id": str(uuid.uuid4())}
    rejected["fields"] = {**ROWS["returns"], "fate": "?!", "angler_phone": ["555 0100"]}
    api_as("hotline").post(f"{API}/sync/", {"changes": [rejected]})
    client, browser = api_as(role), page_as(role)
    download = browser.get("/programs/river/records/returns.csv")

    texts = [
        *(client.get(f"{API}/{route}").text for route in ("returns/", one, f"{one}revisions/")),
        *(browser.get(f"/programs/river/{p}").text for p in ("records/returns/", f"records/{one}")),
        browser.get("/programs/river/review/").text,
        b"".join(download.streaming_content).decode(),
    ]
    found = client.get(f"{API}/returns/?q=placeholder").json()["count"]

    allowed = role in ("hotline", "manager")
    assert ["Placeholder" in text or "0100" in text for text in texts] == [allowed] * len(texts)
    assert found == allowed
    assert "Placeholder" not in client.get(f"{API}/individuals/{release}/").text
    assert client.patch(f"{API}/{one}", {"angler_name": "X"}).status_code == (
        200 if allowed else 403
    )


def test_an_analysts_correction_keeps_the_details_that_they_cannot_see(program, api_as):
    tag_return = add(program, "returns", **ROWS["returns"])

    api_as("analyst").patch(f"{API}/returns/{tag_return.uuid}/", {"fate": "harvested"})

    tag_return.refresh_from_db()
    assert (tag_return.fate, tag_return.angler_name) == ("harvested", "Placeholder Angler")


def test_a_retry_with_the_same_id_is_safe_and_a_stale_version_is_refused(program, api_as):
    add_one_of_each(program, before="fish")
    client, fish = api_as("crew"), {"id": str(uuid.uuid4()), "sample": "S1", "length_mm": 312}

    posts = [client.post(f"{API}/fish/", body) for body in (fish, fish, {**fish, "length_mm": 5})]
    patches = [client.patch(f"{API}/fish/{fish['id']}/", {"version": 1, "age": n}) for n in (3, 4)]

    assert [response.status_code for response in posts + patches] == [201, 200, 409, 200, 409]


@pytest.mark.parametrize(
    ("query", "lengths"),
    [
        ("sample=s2", [500]),
        ("sex=female&min_length_mm=350", [400]),
        ("date_from=2025-01-01", [500]),
        ("year=2024&species=striped+bass", [300, 400]),
        ("pit=985121030333183", [400]),
        ("q=985.121030333183", [400]),
        ("flagged=true", [300]),
        ("flagged=false&recapture=false", [400, 500]),
    ],
)
def test_filters(program, api_as, query, lengths):
    for label, date in (("S1", "2024-05-01"), ("S2", "2025-05-01")):
        add(program, "samples", sample=label, date=date, site="Dam", effort_s=600)
    add(program, "fish", sample="S1", length_mm=300, sex="female", weight_g=9000)
    add(program, "fish", sample="S1", length_mm=400, sex="female", pit="3D9.1C2DF852FF")
    add(program, "fish", sample="S2", length_mm=500)

    found = api_as("crew").get(f"{API}/fish/?{query}").json()["results"]

    assert [fish["length_mm"] for fish in found] == lengths


@pytest.mark.parametrize(
    "query",
    [
        "sx=female",
        "sex=both",
        "year=x",
        "flagged=maybe",
        "q=%00",
        "changed_since=0001-01-01T00:00%2B14:00",
    ],
)
def test_a_filter_that_cannot_be_read_is_refused(api_as, query):
    assert api_as("crew").get(f"{API}/fish/?{query}").status_code == 400


@pytest.mark.slow
def test_pages_follow_one_another_in_a_fixed_number_of_queries(
    program, api_as, django_assert_max_num_queries
):
    add_all(
        program,
        "releases",
        [{"date": "2024-04-01", "tag": f"T{n}", "site": f"P{n}"} for n in range(70)],
    )
    client, address, tags = api_as("crew"), f"{API}/releases/?page_size=30", []

    while address:
        with django_assert_max_num_queries(6):
            page = client.get(address).json()
        tags += [release["tag"] for release in page["results"]]
        address = page["next"]

    assert tags == [f"T{n}" for n in range(70)]


@pytest.mark.slow
def test_an_individuals_history_is_in_date_order(program, api_as):
    release = add_one_of_each(program)["releases"]
    client = api_as("crew")

    found = client.get(f"{API}/individuals/?tag=985121030333183").json()["results"]
    history = client.get(f"{API}/individuals/{release.uuid}/").json()["history"]

    assert [one["id"] for one in found] == [str(release.uuid)]
    assert [(e["event"], e["date"], e["days_at_large"]) for e in history] == [
        ("release", "2024-04-01", 0),
        ("return", "2024-06", None),
        ("scan", "2024-07-01", 91),
    ]


@pytest.mark.parametrize("body", ["[1]", "{", '{"a": NaN}', "[" * 100_000])
def test_a_body_that_is_no_json_object_is_refused(api_as, body):
    response = api_as("crew").post(f"{API}/fish/", body, content_type="application/json")

    assert (response.status_code, response.json()["errors"][0]["code"]) == (400, "parse_error")


def test_a_locked_database_asks_the_client_to_try_again(api_as, monkeypatch):
    def locked(*arguments):
        raise OperationalError("database is locked")

    client = api_as("crew")
    monkeypatch.setattr("fieldlog.core.write.writing.hold_lock", locked)

    response = client.post(f"{API}/sync/", {"changes": []})

    assert (response.status_code, response["Retry-After"]) == (503, "10")


@pytest.mark.slow
def test_the_schema_describes_every_kind(db):
    schema = APIClient().get("/api/v1/schema/?format=json").json()

    assert {f"/api/v1/programs/{{slug}}/{kind}/" for kind in [*KINDS, "sync"]} <= set(
        schema["paths"]
    )
    fish = schema["components"]["schemas"]["FishRequest"]
    assert (fish["required"], fish["properties"]["length_mm"]["maximum"]) == (["sample"], 10_000)
    assert "length_in" in fish["properties"]
