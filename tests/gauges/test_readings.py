import json

import pytest

from analysis.models import SavedAnalysis
from fieldlog.gauges.latest import latest_flows
from tests.support.importing import counts, load
from tests.support.records import add, analyze, work_off
from tests.telemetry import examples
from tests.telemetry.devices import loaded, rows, story, undo

GAUGE = "01234567"


def page(*changes):
    template = json.loads(examples.OGC)["features"][0]["properties"]
    return json.dumps({"features": [{"properties": template | change} for change in changes]})


def test_rdb_with_two_sites_codes_and_blanks(program):
    assert story(load(program, examples.RDB)) == (4, 4, 0, 0, {})
    columns = ("gauge", "discharge_cfs", "gauge_height_ft", "water_temp_max_c", "provisional")
    assert rows(program, "gauge", *columns, "qualifiers") == [
        (GAUGE, 820, None, None, False, "ESTIMATED"),
        ("07654321", None, -0.25, 4.5, True, None),
        (GAUGE, None, None, None, True, "ICE"),
        (GAUGE, None, None, None, False, None),
    ]


def test_a_revision_replaces_a_provisional_value_in_any_order_and_can_be_undone(program):
    def second_day():
        return rows(program, "gauge", "discharge_cfs", "provisional", date_from="2024-01-02")[0]

    loaded(program, examples.RDB)
    assert counts(load(program, examples.OGC, dry_run=True)) == (0, 1, 0)
    revision = loaded(program, examples.OGC)
    assert counts(load(program, examples.RDB)) == (0, 0, 4)
    assert second_day() == (640, False)
    undo(revision)
    assert second_day() == (None, True)


def test_a_table_of_temperatures_leaves_the_discharge_alone(program):
    load(program, examples.OGC)
    assert load(program, "gage;date;water_temp_c;qualifiers\n1234567;2 Jan 2024;0,5;ice\n").updated
    found = rows(program, "gauge", "discharge_cfs", "water_temp_c", "qualifiers")
    assert found == [(640, 0.5, "ESTIMATED ICE")]


def test_json_with_two_series_nulls_and_other_parameters(program):
    report = load(
        program,
        page(
            {"time_series_id": "b", "value": "650"},
            {},
            {"parameter_code": "00010", "unit_of_measure": "degC", "value": "3.5"},
            {"time": "2024-01-01", "value": None, "qualifier": ["ICE"]},
            {"parameter_code": "00095"},
        ),
    )
    assert story(report) == (3, 2, 0, 0, {"other parameter or statistic": 1})
    assert "two different values" in report.warnings[0]
    assert rows(program, "gauge", "discharge_cfs", "water_temp_c") == [(None, None), (640, 3.5)]


def test_the_older_services_json(program):
    series = {
        "sourceInfo": {"siteCode": [{"value": GAUGE}]},
        "variable": {
            "variableCode": [{"value": "00060"}],
            "unit": {"unitCode": "ft3/s"},
            "options": {"option": [{"optionCode": "00003"}]},
        },
        "values": [
            {
                "value": [
                    {"value": "12", "qualifiers": ["A"], "dateTime": "2024-01-01T00:00:00.000"},
                    {"value": "-999999", "qualifiers": ["P", "Ice"], "dateTime": "2024-01-02"},
                ]
            }
        ],
    }
    load(program, json.dumps({"value": {"timeSeries": [series]}}))
    assert rows(program, "gauge", "discharge_cfs", "qualifiers") == [(12, None), (None, "ICE")]


def test_what_is_not_a_daily_value_in_known_units_is_refused(program):
    for content, cause in [
        (page({"unit_of_measure": "m^3/s"}), "not in ft^3/s"),
        (page({"time": "2024-01-02T10:15:00Z", "statistic_id": "00011"}), "instantaneous"),
        (examples.RDB.replace("datetime\t", "datetime\ttz_cd\t"), "instantaneous"),
        (examples.OGC[:-40], "cut short"),
        ("gauge,date,flow\n01234567,2024-01-01,5\n", "discharge_cfs"),
    ]:
        assert cause in load(program, content, kind="gauge").errors[0].message


@pytest.mark.slow
def test_cpue_takes_the_gauges_discharge_where_a_sample_has_none(program):
    add(program, "sites", name="Dam", gauge="USGS-1234567")
    run = {"site": "Dam", "effort_s": 600}
    add(program, "samples", sample="A", date="2024-01-01", **run)
    add(program, "samples", sample="B", date="2024-01-02", discharge_cfs=55, **run)
    add(program, "samples", sample="C", date="2024-01-03", **run)
    add(program, "fish", sample="A")
    work_off()
    loaded(program, examples.RDB)
    loaded(program, examples.OGC)
    saved = SavedAnalysis.objects.get(program=program, name="cpue")
    assert saved.wanted > saved.settled
    days = analyze(program, "cpue").tables["by_day"]
    assert [day["discharge_cfs"] for day in days] == [820, 55, None]
    assert latest_flows(program)["USGS-1234567"].discharge_cfs == 640
