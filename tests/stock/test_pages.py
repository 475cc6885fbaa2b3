import csv

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from fieldlog.core.models import Revision
from fieldlog.stock.models import StockTag
from fieldlog.tagging.models import Release
from tests.support.records import add, add_all, change, make_program, void

STOCK = "/programs/river/stock/"
DATE = "2024-04-01"
PIT = "3D9.1C2DF852FF"


@pytest.fixture
def office(page_as):
    return page_as("analyst")


def send(client, page, **fields):
    return client.post(f"{STOCK}{page}/", {"type": "external", **fields}, follow=True)


def downloaded(client, address):
    text = b"".join(client.get(f"{STOCK}{address}").streaming_content).decode("utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


def states(client, query=""):
    return {row["tag"]: row["state"] for row in downloaded(client, f"tags.csv?{query}")}


def release(program, *tags, **fields):
    return add_all(program, "releases", [{"date": DATE, "tag": tag, **fields} for tag in tags])


def test_a_range_is_received_in_few_queries_each_tag_with_its_revision(
    receive, office, django_assert_max_num_queries
):
    about = {"colour": "<b>red</b>", "reward_class": "High", "lot": "=L1"}
    with django_assert_max_num_queries(60):
        page = send(office, "receive", first_tag="NC-001", last_tag="NC-300", **about)

    assert "Received 300 tags: NC-001 to NC-300." in page.text
    assert "<b>red</b>" not in page.text
    last = StockTag.objects.get(key="NC300")
    revision = Revision.objects.get(record_uuid=last.uuid)
    assert (revision.user.username, revision.changes["reward_class"]) == (
        "analyst-river",
        [None, "High"],
    )
    assert downloaded(office, "tags.csv?tag=nc+300")[0]["lot"] == "'=L1"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"first_tag": "a-04", "last_tag": "a-09"}, "Already in stock: A04 to A05."),
        ({"first_tag": "B1", "last_tag": "B99999999"}, "the limit is 10,000"),
        ({"first_tag": "B1", "tags": "B2"}, "just one way"),
        ({}, "just one way"),
        ({"first_tag": "B1", "received_on": "soon"}, "soon"),
        ({"tags": "B1\n1.2E+14"}, "a spreadsheet rounded"),
        ({"tags": PIT}, "Choose the type PIT"),
        ({"type": "pit", "first_tag": PIT}, "Give their list"),
        ({"type": "pit", "tags": PIT, "reward_class": "High"}, "Only an external tag"),
        ({"type": "pit", "file": SimpleUploadedFile("a.xlsx", b"PK\x03\x04\x00")}, "as CSV"),
    ],
)
def test_a_refused_delivery_says_why_and_adds_nothing(receive, office, fields, cause):
    receive("A01", "A05")
    assert cause in send(office, "receive", **fields).text
    assert StockTag.objects.count() == 5


def test_a_makers_file_is_received_issued_by_lot_and_found_in_any_spelling(program, office):
    listed = "Tag ID\r\n985.121030333183\r\n989.001040497441\r\n".encode("utf-16")
    send(office, "receive", type="pit", lot="Tray 7", file=SimpleUploadedFile("7.txt", listed))
    send(office, "change", type="pit", lot="tray 7", action="issue", issued_to="Boat 1")
    add(program, "releases", date=DATE, pit="985121030333183")
    assert states(office) == {PIT: "applied", "3DD.003E04BB21": "issued"}

    add(program, "scans", date="2024-07-01", sector="Sound", scanned=9, pits=[PIT])
    assert states(office, "tag=985+121030333183") == {PIT: "returned"}


@pytest.mark.slow
def test_each_tag_has_the_state_that_the_records_give_it(program, receive, office):
    receive("A1", "A8")
    send(office, "change", first_tag="A2", last_tag="A8", action="issue", issued_to="Boat 1")
    send(office, "change", first_tag="A6", action="lost")
    send(office, "change", tags="a7, A8", action="retired")
    send(office, "change", first_tag="A8", action="take_back")
    release(program, "A3", tag2="A4")
    void(*release(program, "A5"))
    release(make_program("coast"), "A1")
    add(program, "returns", tag="A4", date="2024-06-01", fate="harvested")

    assert list(states(office).values()) == [
        *("in_stock", "issued", "applied", "returned", "issued", "lost", "retired", "in_stock")
    ]
    assert list(states(office, "state=issued&issued_to=boat+1")) == ["A2", "A5"]
    summary = office.get(STOCK).context
    assert [count for _, count in summary["totals"]] == [2, 2, 1, 1, 1, 1]
    assert [count for _, count in summary["crews"][0]["counts"]] == [2, 1, 1, 1, 1]
    tag = StockTag.objects.get(tag="A4")
    assert "On the fish" in office.get(f"/programs/river/records/tag-stock/{tag.uuid}/").text


def test_issuing_passes_over_used_tags_and_says_whose_it_took(program, receive, office):
    receive("A1", "A5", issued_to="Boat 1")
    release(program, "A1")
    change(StockTag.objects.get(tag="A2"), withdrawn="lost")
    issue = {"first_tag": "A1", "action": "issue", "issued_to": "Boat 2"}
    assert "Not in stock: A6 to A7." in send(office, "change", last_tag="A7", **issue).text

    page = send(office, "change", last_tag="A5", **issue).text

    for said in ("3 tags changed", "on fish: A1.", "lost: A2.", "Taken from Boat 1: A3 to A5."):
        assert said in page
    assert StockTag.objects.filter(issued_to="Boat 2").count() == 3


@pytest.mark.slow
def test_a_wrong_delivery_is_corrected_or_voided_whole(program, receive, office):
    receive("A1", "A3", reward_class="Standard")
    release(program, "A2")
    whole = {"first_tag": "A1", "last_tag": "A3"}

    send(office, "change", action="reward", reward_class="High", **whole)
    assert Release.objects.get().reward_usd == 100

    void(Release.objects.get())
    send(office, "change", action="void", **whole)
    assert states(office) == {}
    assert "Received 3 tags" in send(office, "receive", **whole).text


@pytest.mark.slow
def test_voiding_a_lot_shows_what_it_will_touch_and_passes_over_tags_on_fish(
    program, receive, office
):
    receive("A1", "A5", reward_class="High", lot="L1")
    release(program, "A1", "A2")
    assert 'name="ask"' in office.get(f"{STOCK}change/").text

    asked = send(office, "change", action="void", lot="L1", ask="yes")
    for said in ("Void 3 tags?", "The 2 on fish will stay", "A1 to A2", "A3 to A5"):
        assert said in asked.text
    assert len(states(office)) == 5

    release(program, "A3")
    receive("A6", lot="L1")  # Nobody was shown this one.
    done = send(office, "change", action="void", shown=asked.context["shown"]).text
    assert ("2 tags changed" in done, "being on fish: A3." in done) == (True, True)
    assert list(states(office)) == ["A1", "A2", "A3", "A6"]

    assert "being on fish: A1 to A3." in send(office, "change", action="void", lot="L1").text
    alone = f"/programs/river/records/tag-stock/{StockTag.objects.get(tag='A1').uuid}/"
    assert "takes that reward away" in office.get(alone).text
    assert list(Release.objects.values_list("reward_usd", flat=True)) == [100] * 3


def test_a_new_reward_for_tags_on_fish_is_asked_about(program, receive, office):
    receive("A1", "A3", reward_class="High")
    release(program, "A1")
    lower = {"action": "reward", "reward_class": "Standard"}
    assert "1 tag changed" in send(office, "change", tags="A3", ask="yes", **lower).text

    asked = send(office, "change", tags="A1 A2", ask="yes", **lower)
    assert "Change the reward of 1 tag on fish?" in asked.text
    assert Release.objects.get().reward_usd == 100
    send(office, "change", shown=asked.context["shown"], **lower)
    assert Release.objects.get().reward_usd == 5


def test_crews_and_lots_that_differ_in_case_are_one(program, receive, office):
    receive("A1", "A2", issued_to="Crew A", lot="Box")
    add(program, "tag-stock", tag="A3", issued_to="crew a", lot="box")
    receive("A4", lot="Box")
    page = send(office, "change", tags="A3,A4", action="issue", issued_to="CREW  a")
    add(program, "tag-stock", tag="A5", issued_to="crew A", lot="BOX")

    assert "Taken from" not in page.text
    assert StockTag.objects.get(tag="A4").issued_to == "Crew A"
    summary = office.get(STOCK).context
    assert [(c["name"], c["counts"][0][1]) for c in summary["crews"]] == [("Crew A", 5)]
    assert len(summary["lots"]) == 1


@pytest.mark.parametrize(
    ("typed", "tags"),
    [
        ("ZZ1 ZZ2", ["ZZ1", "ZZ2"]),
        ("NC 0042", ["NC 0042"]),
        ("NC 9 nc 10; B-1 ZZ3", ["NC 9", "nc 10", "B-1", "ZZ3"]),
        ("1001 1002", ["1001", "1002"]),
        ("24 007", []),
        ("ZZ1 to ZZ9", []),
    ],
)
def test_spaces_part_whole_codes_and_a_doubtful_list_is_asked_about(program, office, typed, tags):
    page = send(office, "receive", tags=typed).text
    assert list(states(office)) == tags
    assert ("could be one code or several" in page) == (not tags)


def test_a_stock_tag_with_a_space_in_it_is_still_found(program, office):
    add(program, "tag-stock", tag="ZZ1 ZZ2")
    send(office, "change", tags="zz1 zz2", action="lost")
    send(office, "receive", first_tag="Y1 Y2")
    assert states(office) == {"ZZ1 ZZ2": "lost", "Y1": "in_stock", "Y2": "in_stock"}


@pytest.mark.slow
def test_gaps_and_clashes(program, receive, office):
    receive("A01", "A10", issued_to="Boat 1", reward_class="High")
    receive("A11", "A20", issued_to="Boat 2")
    receive("A31", "A35")
    assert [row["check"] for row in downloaded(office, "checks.csv")] == ["not_received"]

    for tag in ("A04", "A08"):
        change(StockTag.objects.get(tag=tag), withdrawn="lost")
    release(program, "A01", "A05", "A08", "A13", "a-13", "Z9")
    release(program, "A06", reward_usd=5)
    add(program, "returns", tag="A19", date="2024-06-01", fate="harvested")
    coast = make_program("coast")
    receive("A33", "A34", into=coast)
    release(coast, "A35")

    assert [tuple(row.values()) for row in downloaded(office, "checks.csv")] == [
        ("unreleased", "A19", "A19", "1", "Boat 2"),
        ("skipped", "A02", "A03", "2", "Boat 1"),
        ("skipped", "A07", "A07", "1", "Boat 1"),
        ("not_received", "A21", "A30", "10", ""),
        ("two_fish", "A13", "A13", "1", ""),
        ("reward", "A06", "A06", "1", ""),
        ("withdrawn", "A08", "A08", "1", "Boat 1"),
        ("unstocked", "Z9", "Z9", "1", ""),
        ("other_program", "A33", "A35", "3", ""),
    ]
    assert "first_tag=A02&amp;last_tag=A03" in office.get(f"{STOCK}checks/").text


def test_members_read_stock_and_only_the_office_changes_it(receive, page_as):
    crew, outsider = page_as("crew"), page_as("manager", of=make_program("coast"))
    for page in ("", "tags/", "checks/", "tags.csv?state=odd", "checks.csv"):
        assert (crew.get(STOCK + page).status_code, outsider.get(STOCK + page).status_code) == (
            200,
            404,
        )
    for page in ("receive", "change"):
        assert send(crew, page, first_tag="A1", action="lost").status_code == 403
