import pytest

from fieldlog.telemetry.histories import where_heard
from tests.support.importing import load
from tests.support.people import api_client, make_member
from tests.support.records import add, make_program
from tests.telemetry import examples
from tests.telemetry.devices import TAG, rows, vue


@pytest.mark.parametrize(
    ("kind", "content", "query", "wanted", "unwanted"),
    [
        ("detections", vue("04:59:59", "05:00:00"), "date_to=2024-05-13", "59:59", "00:00"),
        ("pit-reads", examples.IS1001, "pit=985.121030333183", "1C2DF852FF", "003E04BB21"),
        ("gauge", examples.RDB, "gauge=USGS-07654321", "-0.25", "01234567"),
    ],
    ids=["detections", "pit-reads", "gauge"],
)
def test_page_and_api_share_their_filters(
    program, page_as, api_as, kind, content, query, wanted, unwanted
):
    client, api = page_as("crew"), api_as("crew")
    page, route = f"/programs/river/{kind}/", f"/api/v1/programs/river/{kind}/"
    assert "None yet" in client.get(page).text
    load(program, content)
    for answer in (client.get(f"{page}?{query}"), api.get(f"{route}?{query}")):
        assert wanted in answer.text
        assert unwanted not in answer.text
    assert api.get(f"{route}?{query}").json()["count"] == 1
    assert api.get(f"{route}?page_size=1").json()["next"]

    assert "Nothing matches" in client.get(f"{page}?date_to=9999-12-31").text
    assert api.get(f"{route}?date_to=soon").status_code == 400
    assert api.get(f"{route}?colour=red").status_code == 400
    assert api.post(route, {}).status_code == 405
    other = make_program("other")
    assert page_as("manager", other).get(page).status_code == 404
    outsider = api_client(make_member(other, "analyst"))
    assert outsider.get(route).status_code == 404
    assert outsider.get(route.replace("river", "other")).json()["count"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_download_loads_into_another_program_as_the_same_rows(program, page_as, suffix):
    resaved = vue("17:43", "17:43", day="8/15/22")
    for content in (examples.VUE, resaved, examples.HPR, examples.HDX, examples.RDB):
        load(program, content)
    client, other = page_as("crew"), make_program("other", time_zone="Asia/Tokyo")
    for kind in ("detections", "pit-reads", "gauge"):
        download = client.get(f"/programs/river/records/{kind}.{suffix}").getvalue()
        assert load(other, download).created == 4
        assert rows(other, kind) == rows(program, kind)


def test_a_fish_shows_its_detections_until_its_transmitter_is_used_again(program, page_as):
    first = add(program, "releases", date="2024-05-01", transmitter=TAG.lower(), pit="121030333183")
    second = add(program, "releases", date="2024-06-01", transmitter=TAG)
    add(
        program,
        "deployments",
        receiver="100001",
        site="<b>Dam",
        deployed_at="2024-01-01",
        river_km=9,
    )
    load(program, vue("10:00:01", "10:05:01", "18:00:01"))
    load(program, vue("10:00:01", day="2024-04-02"))
    load(program, vue("10:00:01", "10:01:01", day="2024-06-02", receiver="7"))
    load(program, examples.IS1001)

    (heard,) = where_heard(first.individual)
    assert (heard.stay.river_km, heard.count, heard.false, heard.last.minute) == (9, 2, 1, 5)
    assert [(row.receiver, row.stay) for row in where_heard(second.individual)] == [("7", None)]
    text = page_as("crew").get(f"/programs/river/individuals/{first.uuid}/").text
    assert "&lt;b&gt;Dam" in text
    assert "2024-05-14 05:05" in text
    assert "3D9.1C2DF852FF" in text
