import pytest

from tests.support.records import add, analyze, void
from tests.support.tag_records import figure_text, left_out, recapture, release, report, said


@pytest.mark.slow
def test_flounder_high_reward_rate_from_single_records(program):
    report(program, release(program, 1583, reward_usd=5)[:601])
    report(program, release(program, 385, reward_usd=50)[:152])
    result = analyze(program, "reporting-rate")
    (rate,) = result.estimates
    assert (rate.quantity, rate.group) == ("reporting_rate", {"method": "high_reward"})
    assert rate.value == pytest.approx(0.9616, abs=5e-5)
    assert rate.se == pytest.approx(0.068, abs=5e-4)
    assert (result.warnings, result.excluded) == ([], [])


@pytest.mark.slow
def test_sectors_follow_the_overall_rate_and_a_blank_reward_is_standard(program):
    standard, high = release(program, 40), release(program, 20, reward_usd=100)
    report(program, standard[:2] + high[:4], sector="Net")
    report(program, standard[2:8] + high[4:8], sector="Rod", fate="released")
    result = analyze(program, "reporting-rate")
    assert [e.group.get("sector") for e in result.estimates] == [None, "Net", "Rod"]
    assert [e.value for e in result.estimates] == pytest.approx([0.5, 0.25, 0.75])
    assert "no reward recorded (40)" in said(result)
    assert "From high-reward tags, Rod" in figure_text(result)


def test_an_empty_program_is_not_estimable(program):
    result = analyze(program, "reporting-rate")
    assert result.status == "not_estimable"
    assert "No fish" in said(result)


def test_no_high_reward_tags(program):
    report(program, release(program, 5, reward_usd=5)[:2])
    result = analyze(program, "reporting-rate")
    assert result.status == "not_estimable"
    assert "No high-reward tags have been released" in said(result)


def test_no_returns(program):
    release(program, 3, reward_usd=5)
    release(program, 3, reward_usd=50)
    assert "No high-reward tag has been returned" in said(analyze(program, "reporting-rate"))


@pytest.fixture
def scanned(program):
    """Five PIT tags in a quarter of June's harvest stand for 20 fish, of which 6 were reported."""
    fish = release(program, 60, pit=True, reward_usd=5)
    report(program, fish[:6], sector="Net")
    pits = [codes["pit"] for codes in fish[5:10]]
    add(program, "scans", date="2005-06-12", sector="Net", scanned=150, pits=pits)
    add(program, "scans", date="2005-06-20", sector="Net", scanned=100)
    add(program, "landings", date="2005-06-12", sector="Net", count=400)
    add(program, "landings", date="2005-06-20", sector="Net", count=600)
    return fish


@pytest.mark.slow
def test_pit_scan_rate_from_single_records(program, scanned):
    result = analyze(program, "reporting-rate")
    (rate,) = result.estimates
    assert rate.group == {"method": "pit_scan", "sector": "Net"}
    assert rate.value == pytest.approx(6 / 20)
    assert rate.lower < 0.3 < rate.upper
    assert "no estimate of PIT tag retention" in said(result)
    assert "From PIT scans, Net" in figure_text(result)


@pytest.mark.slow
def test_pit_scan_rate_uses_the_retention_in_the_records(program, scanned):
    recapture(program, scanned[20:28], "2005-05-20")
    recapture(program, scanned[28:30], "2005-05-20", seen=["tag"], pit_state="missing")
    recapture(program, scanned[30:38], "2005-05-20", seen=["pit"])
    (rate,) = analyze(program, "reporting-rate").estimates
    assert rate.value == pytest.approx(6 / (20 / (8 / 10) * (8 / 16)))
    (given,) = analyze(program, "reporting-rate", retention=0.6, pit_retention=1).estimates
    assert given.value == pytest.approx(6 / (20 * 0.6))


@pytest.mark.slow
def test_what_the_pit_scan_rate_leaves_out_is_named(program, scanned):
    report(program, scanned[40:43], "2005-07-04", sector="Net")
    add(program, "landings", date="2005-07", sector="Net", count=900)
    add(program, "landings", date="2004", sector="Net", count=5000)
    add(program, "landings", date="2005-08-01", sector="Net", count=10)
    add(program, "landings", date="2005-08-02", sector="Net", weight_kg=900)
    again = [scanned[5]["pit"], "3D9.FFFFFFFFFF"]
    add(program, "scans", date="2005-08-01", sector="Net", scanned=5, pits=again)
    void(add(program, "scans", date="2005-06-25", sector="Net", scanned=500))
    result = analyze(program, "reporting-rate")
    assert result.estimates[0].value == pytest.approx(0.3)
    assert "not counted as zero: Net 2005-07" in said(result)
    assert "no number landed, so left out: Net 2005-08" in said(result)
    assert left_out(result) == {
        "landings of a year not split into months": 1,
        "landings of a month for which some were weighed but not counted": 2,
        "scanned PIT codes that match no single release": 1,
        "repeat scans of one fish": 1,
        "PIT scans: returns from a month and sector with no scanned share": 3,
    }


def test_scans_without_landings_say_so(program):
    release(program, 3, pit=True)
    add(program, "scans", date="2005-06-12", sector="Net", scanned=150)
    assert "number landed" in said(analyze(program, "reporting-rate"))
