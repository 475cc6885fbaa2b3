import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fieldlog.lab.finding import find_specimens
from fieldlog.lab.models import AgeRead, Gonad, Specimen
from fieldlog.lab.worklists import WORKLISTS
from tests.support.once import built_once
from tests.support.records import add, add_all, change, make_program

LAB = "/programs/river/lab/"
PIT = "3D9.1C2DF852FF"


@pytest.fixture(autouse=True)
@built_once
def catches(program):
    """One tagged fish at release, in a fish house and as a carcass; and a kept, untagged one."""
    add(program, "samples", sample="S1", date="2024-04-05", site="Dam", effort_s=600)
    add(program, "fish", sample="S1", tag="NC-0042", tag2="B7", pit=PIT, envelope="E1", vial="V1")
    add(program, "fish", sample="S1", fate="kept", weight_g=900, envelope="E2")
    scan = add(program, "scans", date="2024-10-05", sector="Commercial", scanned=9, pits=[PIT])
    add(program, "scanned-fish", scan=str(scan.uuid), pit=PIT, envelope="H1")
    add(program, "returns", tag="B7", date="2024-10-04", fate="harvested", envelope="C1")
    add(program, "returns", tag="ZZ-9", date="2024-11", fate="released", envelope="C2")


def waiting(client, name):
    return [row["specimen"].name for row in client.get(f"{LAB}worklists/{name}/").context["rows"]]


def save(client, name, label, **cells):
    return client.post(f"{LAB}worklists/{name}/{Specimen.objects.get(name=label).uuid}/", cells)


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        (" v1 ", "V1 E1"),
        ("nc 0042", "C1 E1 H1 V1"),
        ("3d91c2df852ff", "C1 E1 H1 V1"),
        ("zz9", "C2"),
        ("e", "E1 E2"),
        ("9.85121E+14", ""),
        ("%\x00", ""),
    ],
)
def test_a_specimen_is_found_by_envelope_vial_or_any_tag_of_its_fish(program, typed, found):
    assert [specimen.name for specimen in find_specimens(program, typed)] == found.split()
    assert not find_specimens(make_program("other"), typed)


@pytest.mark.slow
def test_a_specimen_goes_through_the_ageing_worklists(program, page_as):
    first, second = page_as("lab"), page_as("analyst")
    assert waiting(first, "first-reads") == ["E1", "E2", "C1", "H1", "C2"]
    change(Specimen.objects.get(name="E1"), second_read=True)

    for _ in range(2):  # as after a lost answer
        assert save(first, "first-reads", "E1", age=4, structure="scale").status_code == 200
    save(first, "first-reads", "E2", age="X", structure="scale")
    save(first, "first-reads", "C1", structure="scale")

    assert waiting(first, "first-reads") == ["C1", "H1", "C2"]
    assert (waiting(first, "second-reads"), waiting(second, "second-reads")) == ([], ["E1"])
    assert 'value="scale" selected' in second.get(f"{LAB}worklists/second-reads/").text
    save(second, "second-reads", "E1", age=5, structure="scale", shown_structure="scale")
    assert waiting(first, "disagreements") == ["E1"]
    save(first, "disagreements", "E1", age=5)

    assert (waiting(first, "disagreements"), Specimen.objects.get(name="V1").age) == ([], 5)
    assert list(AgeRead.objects.order_by("pk").values_list("reader", "age", "structure")) == [
        ("lab-river", 4, "scale"),
        ("analyst-river", 5, "scale"),
    ]


@pytest.mark.slow
def test_only_dead_fish_wait_for_staging_and_a_refused_row_saves_nothing(program, page_as):
    client = page_as("lab")
    assert waiting(client, "gonads") == ["E2", "C1", "H1"]

    refused = save(client, "gonads", "E2", sex="f", macroscopic_stage="mature", gonad_weight_g=950)
    assert [error["field"] for error in refused.json()["errors"]] == ["gonad_weight_g"]
    assert (refused.status_code, Specimen.objects.get(name="E2").sex) == (400, "")

    saved = save(client, "gonads", "E2", sex="f", macroscopic_stage="Mature", gonad_weight_g=95)
    save(client, "gonads", "H1", macroscopic_stage="x")
    assert saved.json()["values"].items() >= {"sex": "female", "weight_g": "900"}.items()
    assert (waiting(client, "gonads"), waiting(client, "histology")) == (["C1"], ["E2"])


@pytest.mark.slow
def test_a_row_never_overwrites_what_its_user_did_not_see(program, page_as):
    client = page_as("lab")
    change(Specimen.objects.get(name="E2"), length_mm=440)
    add(program, "gonads", specimen="E2", macroscopic_stage="mature", gonad_weight_g=50)

    assert save(client, "gonads", "E2", histological_stage="mature").status_code == 200
    conflict = save(client, "gonads", "E2", gonad_weight_g=60).json()
    assert (conflict["errors"][0]["code"], Gonad.objects.get().gonad_weight_g) == ("conflict", 50)

    saved = save(client, "gonads", "E2", length_mm=444, shown_length_mm=440).json()
    assert (saved["values"]["length_mm"], saved["flags"]) == ("444", [])


@pytest.mark.slow
def test_other_roles_can_look_but_not_work(page_as):
    client = page_as("crew")

    assert "H1" in client.get(f"{LAB}?q=B7").text
    assert client.get(f"{LAB}worklists/gonads/").status_code == 403
    assert save(client, "gonads", "E2", macroscopic_stage="mature").status_code == 403
    assert page_as("lab").get(f"{LAB}worklists/other/").status_code == 404


@pytest.mark.slow
def test_a_longer_worklist_takes_no_more_queries(program, page_as):
    client = page_as("lab")

    def queries():
        with CaptureQueriesContext(connection) as made:
            for name in WORKLISTS:
                assert client.get(f"{LAB}worklists/{name}/?q=e").status_code == 200
        return len(made)

    few = queries()
    add_all(program, "fish", [{"sample": "S1", "envelope": f"E-{n}"} for n in range(20)])
    assert queries() == few


@pytest.mark.parametrize(("typed", "age"), [("4", 4), ("x", None)])
@pytest.mark.parametrize("is_drawn", [True, False])
@pytest.mark.slow
def test_a_scale_that_the_second_reader_cannot_read_goes_to_be_settled(
    program, page_as, typed, age, is_drawn
):
    add(program, "age-reads", specimen="E1", reader="lab-river", age=4)
    change(Specimen.objects.get(name="E1"), second_read=is_drawn)
    first, second = page_as("lab"), page_as("analyst")
    save(second, "second-reads", "E1", age="x")
    assert (waiting(second, "second-reads"), waiting(first, "disagreements")) == ([], ["E1"])

    assert save(first, "disagreements", "E1", age=typed).json()["errors"] == []
    assert (waiting(first, "disagreements"), Specimen.objects.get(name="E1").fish.age) == ([], age)


def test_a_reader_cannot_skip_the_second_read_by_calling_a_scale_unreadable(program, page_as):
    client = page_as("lab")
    change(Specimen.objects.get(name="E1"), second_read=True)
    save(client, "first-reads", "E1", age="x")
    add(program, "age-reads", specimen="E1", reader="lab-river", age=4)
    for typed in ("4", "x"):
        assert "needs a second read" in save(client, "disagreements", "E1", age=typed).text


def test_a_row_is_not_saved_as_whoever_logged_in_since(page_as):
    answer = save(page_as("analyst"), "first-reads", "E1", age=4, user="lab-river").json()
    assert "Log in as “lab-river”" in answer["errors"][0]["message"]
    assert not AgeRead.objects.exists()
