import pytest

from tests.support.records import add, work_off

ANALYSES = "/api/v1/programs/river/analyses"


@pytest.fixture(autouse=True)
def survey(program):
    add(program, "samples", sample="A", date="2024-05-01", site="Dam", effort_s=600)
    add(program, "fish", sample="A", count=4, sex="male")
    add(program, "fish", sample="A", count=2, sex="female")


@pytest.mark.slow
def test_a_result_is_pending_then_fresh_then_stale(program, api_as):
    client = api_as("crew")

    def look():
        result = client.get(f"{ANALYSES}/cpue/").json()
        return result["status"], result["stale"], [e["value"] for e in result["estimates"][:1]]

    assert look() == ("pending", True, [])
    work_off()
    assert look() == ("ok", False, [36])
    add(program, "fish", sample="A")
    assert look() == ("ok", True, [36])
    work_off()
    assert look() == ("ok", False, [42])


@pytest.mark.slow
def test_an_analyst_saves_changes_and_removes_another_analysis(api_as):
    client, females = api_as("analyst"), f"{ANALYSES}/females/"

    made = client.post(
        f"{ANALYSES}/", {"name": "females", "method": "cpue", "settings": {"sex": "female"}}
    )
    work_off()
    assert (made.status_code, client.get(females).json()["estimates"][0]["value"]) == (201, 12)

    assert client.patch(females, {"settings": {"sex": "both"}}).status_code == 400
    assert client.patch(females, {"settings": {"sex": None}}).json()["settings"] == {}
    assert client.delete(females).status_code == 204
    assert client.get(females).status_code == 404
    assert client.delete(f"{ANALYSES}/cpue/").status_code == 409


@pytest.mark.slow
@pytest.mark.parametrize(("role", "status"), [("analyst", 202), ("manager", 202), ("crew", 403)])
def test_only_analysts_ask_for_a_run(api_as, role, status):
    work_off()
    client = api_as(role)

    assert client.post(f"{ANALYSES}/cpue/recompute/").status_code == status
    assert client.get(f"{ANALYSES}/cpue/").json()["stale"] == (status == 202)
