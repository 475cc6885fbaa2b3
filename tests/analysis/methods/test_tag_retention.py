import math

import pytest

from analysis.methods.shared.registry import methods
from analysis.models.summaries import headline_estimates
from tests.support.records import analyze, void
from tests.support.tag_records import (
    figure_text,
    left_out,
    outcomes,
    recapture,
    release,
    report,
    said,
)

BOTH = ("tag", "tag2")


def retention(result, tag):
    return next(e for e in result.named("retention") if e.group.get("tag") == tag)


@pytest.mark.slow
def test_flounder_double_tags_from_single_records(program):
    fish = release(program, 383, double=True)
    report(program, fish[:151], tags=BOTH)
    report(program, fish[151:153], tags=["tag"])
    report(program, fish[153:155], tags=["tag2"])
    result = analyze(program, "tag-retention")
    kept, lost_both = result.estimates
    assert (kept.quantity, kept.group, kept.n) == ("retention", {"method": "double_tag"}, 155)
    assert kept.value == pytest.approx(0.9869, abs=5e-5)
    assert lost_both.value == pytest.approx(0.026, abs=5e-4)
    assert "0.987" in figure_text(result)


def test_both_tags_in_two_calls_are_one_fish_that_kept_both(program):
    fish = release(program, 4, double=True)
    report(program, fish[:1], tags=("tag2", "tag"))
    report(program, fish[1:], tags=["tag"])
    report(program, fish[1:2], tags=["tag2"])
    report(program, fish[2:3], "2005-06-11", tags=["tag2"])
    result = analyze(program, "tag-retention")
    assert result.tables["double_tags"] == [{"released": 4, "both_tags": 3, "one_tag": 1}]


@pytest.mark.slow
def test_pit_retention_from_single_records(program):
    fish = release(program, 76, pit=True)
    recapture(program, fish[:71], "2006-05-01")
    recapture(program, fish[71:73], "2006-05-01", seen=["tag"])
    recapture(program, fish[73:74], "2006-05-01", seen=["tag"], pit="3D9.EEEEEEEEEE")
    recapture(program, fish[74:], "2006-05-01", seen=["tag"], pit_state="unchecked")
    result = analyze(program, "tag-retention", blank_pit="lost")
    assert (retention(result, "pit").value, retention(result, "pit").n) == (71 / 74, 74)
    assert left_out(result) == {"PIT tags not checked": 2}
    assert retention(result, "external").se is None

    result = analyze(program, "tag-retention")
    assert (retention(result, "pit").value, retention(result, "pit").n) == (71 / 72, 72)
    assert left_out(result)["recaptures with nothing entered for their PIT tag"] == 2


def test_blank_pits_widen_the_interval_where_no_loss_is_ever_recorded(program):
    fish = release(program, 10, pit=True)
    recapture(program, fish[:7], "2005-09-01", seen=["tag"])
    recapture(program, [*fish[6:]], "2006-05-01")
    kept = retention(analyze(program, "tag-retention"), "pit")
    assert (kept.value, kept.n) == (1, 4)
    assert kept.lower == pytest.approx(0.1682, abs=1e-4)  # Wilson's, for 4 of 10


def test_a_crews_recapture_with_one_of_two_tags_is_counted(program):
    fish = release(program, 6, double=True)
    report(program, fish[:2], tags=BOTH)
    recapture(program, fish[2:4], "2005-06-10", seen=BOTH)
    recapture(program, fish[4:5], "2005-06-10", seen=["tag"], tag2_state="missing")
    recapture(program, fish[5:], "2005-06-10", seen=["tag"], tag2_state="unchecked")
    kept = retention(analyze(program, "tag-retention"), None)
    assert (kept.value, kept.n) == (pytest.approx(2 * 4 / (2 * 4 + 1)), 5)


def test_whether_callers_read_both_tags_is_unchecked_unless_recorded(program):
    fish, name = release(program, 4, double=True), "Callers read out both of two tags"
    report(program, fish[:2], tags=BOTH)
    report(program, fish[2:3], other_tag="missing")
    assert outcomes(analyze(program, "tag-retention"))[name] == "holds"
    report(program, fish[3:])
    assert outcomes(analyze(program, "tag-retention"))[name] == "unchecked"


@pytest.mark.slow
def test_external_retention_over_time_from_single_records(program):
    # 0.6 after 365 days and 0.4 after 730: each year keeps two thirds, from 0.9.
    fish = release(program, 24, pit=True)
    recapture(program, fish[:6], "2006-05-01")
    recapture(program, fish[6:9], "2006-05-01", seen=["pit"], tag_state="unreadable")
    recapture(program, fish[9:10], "2006-05-01", seen=["pit"], tag="NEW1")
    recapture(program, fish[10:13], "2007-05-01")
    recapture(program, fish[13:14], "2007-05-01", seen=["pit"], tag_state="readable")
    recapture(program, fish[14:20], "2007-05-01", seen=["pit"])

    recapture(program, fish[20:21], "2006-05-01", seen=["pit"], tag_state="cut")
    report(program, fish[21:22], fate="released")
    recapture(program, fish[21:22], "2006-05-01", seen=["pit"])
    recapture(program, fish[22:23], "2005-05-01")
    recapture(program, fish[:1], "2007-06-01", seen=["pit"])
    void(*recapture(program, fish[23:], "2006-05-01", seen=["pit"]))

    result = analyze(program, "tag-retention")
    assert retention(result, "external").value == pytest.approx(0.9, abs=1e-5)
    (loss,) = result.named("loss_rate")
    assert loss.value == pytest.approx(math.log(1.5) / (365 / 30.4375), abs=1e-6)
    assert left_out(result) == {
        "recaptures on the day of tagging": 1,
        "external tags cut off, or gone after an angler's report": 2,
        "later checks of a fish's external tag": 1,
    }
    (headline,) = headline_estimates(methods()["tag-retention"], result)
    assert (headline.quantity, headline.value) == (
        "retention_one_year",
        pytest.approx(0.6, abs=1e-3),
    )
    assert "Months at large" in figure_text(result)


def test_each_tag_of_a_double_tagged_recapture_is_checked(program):
    fish = release(program, 3, double=True, pit=True)
    recapture(program, fish[:1], "2006-05-01", seen=["tag", "tag2", "pit"])
    recapture(program, fish[1:2], "2006-05-01", seen=["pit"], tag=fish[1]["tag2"])
    recapture(program, fish[2:], "2006-05-01", tag2_state="missing")
    external = retention(analyze(program, "tag-retention"), "external")
    assert (external.value, external.n) == (4 / 6, 6)


@pytest.mark.parametrize("count", [0, 3])
def test_no_evidence_is_not_estimable(program, count):
    release(program, count, double=True)
    result = analyze(program, "tag-retention")
    assert result.status == "not_estimable"
    assert "No double-tagged fish has been returned" in said(result)
