import re
import uuid

import pytest

from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Role
from fieldlog.core.programs import set_roles
from fieldlog.core.write.writing import writing
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.lab.ageing import is_drawn
from fieldlog.lab.models import AgeRead, Specimen
from fieldlog.lab.protocol import set_protocol
from tests.support.importing import load
from tests.support.people import api_client, make_member
from tests.support.records import MANAGER, add, add_all, analyze, change, current, flags, void

API, PAGES = "/api/v1/programs/river", "/programs/river"
SECRET = 137  # an age that appears nowhere by chance


def draw(program, share_pct):
    with writing(program, MANAGER) as writer:
        set_protocol(writer, share_pct, [])


def read(program, reader, age, **more):
    return add(program, "age-reads", specimen="E1", reader=reader, age=age, **more)


def state():
    specimen = Specimen.objects.get(name="E1")
    return specimen.ageing, specimen.age, specimen.fish.age


@pytest.fixture
def fish(program):
    add(program, "samples", sample="S1", date="2024-04-05", site="Dam", effort_s=1800)
    return add(program, "fish", sample="S1", envelope="E1")


@pytest.fixture
def first_read(program, fish):
    """Reader 1's read of a specimen that was drawn for a second."""
    draw(program, 100)
    client = api_client(make_member(program, "lab", "reader-1"))
    fields = {"specimen": "E1", "reader": "reader-1", "age": SECRET}
    return client, client.post(f"{API}/age-reads/", fields).json()["id"]


def test_a_single_read_is_final_and_reaches_cpue_by_age(program, fish):
    draw(program, 0)
    only = read(program, "A", 4)

    assert state() == ("single", 4, 4)
    assert [row["age"] for row in analyze(program, "cpue").tables["by_age"]] == [4]
    void(only)
    assert state() == ("unread", None, None)


def test_a_drawn_specimen_waits_then_disagrees_then_is_decided_with_every_read_kept(program, fish):
    draw(program, 100)
    read(program, "A", 4, structure="scale")
    read(program, "a", 4, structure="otolith")
    assert state() == ("waiting", None, None)
    second = read(program, "B", 5)
    assert state() == ("disputed", None, None)

    decision = add(program, "final-ages", specimen="E1", age=6)
    assert state() == ("decided", 6, 6)
    assert sorted(AgeRead.objects.live(program).values_list("age", flat=True)) == [4, 4, 5]

    void(decision)
    change(second, age=4)
    assert state() == ("agreed", 4, 4)


def test_spawning_marks_can_disagree_and_cannot_outnumber_the_years(program, fish):
    read(program, "A", 4, spawning_marks=1)
    read(program, "B", 4, spawning_marks=2)

    assert state()[0] == "disputed"
    with pytest.raises(RefusedError, match="more spawning marks"):
        read(program, "C", 4, spawning_marks=5)


def test_a_read_that_moves_takes_its_age_with_it(program, fish):
    draw(program, 0)
    moved = change(read(program, "A", 4), specimen="E2")

    assert (state(), current(moved).specimen.age) == (("unread", None, None), 4)


def test_a_correction_of_the_fish_stands_and_is_flagged(program, fish):
    decision = add(program, "final-ages", specimen="E1", age=6)
    change(fish, age=7)
    assert (state(), flags(decision.specimen)) == (("decided", 6, 7), ["age_differs"])

    with pytest.raises(RefusedError, match="comes from the reads"):
        change(decision.specimen, age=7)
    change(decision, age=7)
    assert (state(), flags(decision.specimen)) == (("decided", 7, 7), [])


@pytest.mark.slow
def test_a_fifth_are_drawn_by_default_and_none_from_a_file(program):
    program.uuid = uuid.UUID(int=1)
    program.save()
    many = [Specimen(program=program, name_key=f"e{n}") for n in range(10_000)]
    assert sum(is_drawn(specimen, 20) for specimen in many) == pytest.approx(2000, abs=120)

    add_all(program, "age-reads", [{"specimen": n, "reader": "A", "age": 3} for n in range(100)])
    drawn = Specimen.objects.filter(ageing="waiting").count()
    load(program, "specimen,reader,age\n" + "".join(f"old{n},A,3\n" for n in range(40)))

    assert 8 <= drawn <= 32
    assert Specimen.objects.filter(ageing="waiting").count() == drawn


@pytest.mark.slow
@pytest.mark.parametrize("roles", [["lab"], ["lab", "manager"]])
def test_no_route_shows_the_second_reader_the_first_read(program, first_read, page_as, roles):
    sender, read_id = first_read
    change(Specimen.objects.get(), known_age=3)
    again = {"specimen": "E1", "reader": "reader-1", "age": SECRET}
    twice = {"change_id": str(uuid.uuid4()), "kind": "age-reads", "id": str(uuid.uuid4())}
    sender.post(f"{API}/sync/", {"changes": [{**twice, "base_version": None, "fields": again}]})
    pages, user = page_as("lab"), make_member(program, "lab")
    set_roles(program, MANAGER, user, roles)
    api, specimen = api_client(user), Specimen.objects.get()
    records = {"specimens": specimen.uuid, "fish": specimen.fish.uuid}

    def shows(response):
        assert response.status_code == 200
        text = b"".join(response).decode()
        # A UUID or a longer number may begin with the same digits.
        return bool(re.search(rf'(">|> |d>|g>|:|,){SECRET}(?![0-9a-f])', text))

    def showing():
        addresses = [f"{PAGES}/lab/worklists/{n}/?q=E1" for n in ("second-reads", "disagreements")]
        addresses += [f"{PAGES}/records/age-reads{end}" for end in ("/", ".csv")]
        addresses += [f"{PAGES}/records/{kind}/{id_}/" for kind, id_ in records.items()]
        routes = [f"{API}/age-reads/", f"{API}/specimens/", f"{API}/fish/"]
        routes += [f"{API}/{kind}/{id_}/revisions/" for kind, id_ in records.items()]
        return sum(shows(pages.get(a)) for a in addresses) + sum(shows(api.get(r)) for r in routes)

    assert showing() == 0
    assert (
        shows(pages.get(f"{PAGES}/review/")),
        shows(page_as("analyst").get(f"{PAGES}/review/")),
    ) == (False, True)
    assert analyze(program, "age-precision").status == "not_estimable"
    for end in ("", "revisions/"):
        assert api.get(f"{API}/age-reads/{read_id}/{end}").status_code == 404
    for end in ("", "edit/"):
        assert pages.get(f"{PAGES}/records/age-reads/{read_id}/{end}").status_code == 404
    assert api.post(f"{API}/age-reads/", {**again, "id": read_id}).status_code == 403
    clash = {**twice, "change_id": str(uuid.uuid4()), "id": read_id, "fields": {"age": 1}}
    answer = api.post(f"{API}/sync/", {"changes": [{**clash, "base_version": None}]}).json()
    assert [error["code"] for error in answer["results"][0]["errors"]] == ["forbidden"]

    api.post(f"{API}/age-reads/", {"specimen": "E1", "reader": "second", "age": 5})
    # The disagreement, the list, its download, the specimen's page and the API's list.
    assert showing() == 5


def test_a_reader_cannot_get_round_the_second_read(program, first_read, api_as):
    first, _ = first_read
    specimen, second = Specimen.objects.get(), api_as(Role.LAB)
    waive = {"second_read": False}

    for client in (first, second):
        assert client.post(f"{API}/final-ages/", {"specimen": "E1", "age": 4}).status_code == 400
        assert client.patch(f"{API}/specimens/{specimen.uuid}/", waive).status_code == 403

    api_as(Role.ANALYST).patch(f"{API}/specimens/{specimen.uuid}/", waive)
    assert state() == ("single", SECRET, SECRET)


def test_a_read_stands_once_another_has_been_made(program, first_read, api_as):
    first, first_id = first_read
    assert first.patch(f"{API}/age-reads/{first_id}/", {"age": 4}).status_code == 200
    second, fields = api_as("lab"), {"specimen": "E1", "reader": "second", "age": 5}
    address = f"{API}/age-reads/{second.post(f'{API}/age-reads/', fields).json()['id']}/"
    third = api_client(make_member(program, "lab", "reader-3"))

    assert "your read stands" in second.patch(address, {"age": 4}).text
    assert first.patch(address, {"age": 4}).status_code == 403
    assert "yourself" in third.post(f"{API}/final-ages/", {"specimen": "E1", "age": 4}).text
    second.delete(address)
    assert "your read stands" in second.post(f"{API}/age-reads/", {**fields, "age": 4}).text


@pytest.mark.slow
def test_undoing_imports_takes_back_the_ages_and_then_the_specimens(program, fish):
    load(program, "sample,envelope,age\nS1,E2,3\n", overlap="new")
    load(program, "specimen,reader,age\nE1,A,5\nE2,A,6\nE3,A,7\n")
    specimens = Specimen.objects.live(program).order_by("name")
    assert list(specimens.values_list("age", "fish__age")) == [(5, 5), (6, 6), (7, None)]

    undo(Import.objects.get(kind="age-reads"), MANAGER)
    assert list(specimens.values_list("age", "fish__age")) == [(None, None), (3, 3)]
    undo(Import.objects.get(kind="fish"), MANAGER)
    assert list(specimens.values_list("name", flat=True)) == ["E1"]


def test_an_analyst_who_also_reads_cannot_open_an_imported_file_of_reads(program, page_as):
    load(program, f"specimen,reader,age\nE1,A,{SECRET}\n")
    client, address = page_as("analyst"), f"{PAGES}/imports/{Import.objects.get().pk}/"
    assert client.get(f"{address}files/original/").status_code == 200

    set_roles(program, MANAGER, make_member(program, "analyst"), ["analyst", "lab"])

    assert client.get(f"{address}files/original/").status_code == 403
    number = Import.objects.get().pk  # On PostgreSQL it can be any number.
    page = re.sub(rf"(imports/|Import ){number}\b", "", client.get(address).text)
    assert not re.search(rf"\b{SECRET}\b", page)
