"""Depletion passes and batch marks, entered with no signal."""

import datetime as dt

from playwright.sync_api import expect

from fieldlog.core.records import own_field_kind
from fieldlog.core.records.registry import KINDS
from fieldlog.sampling.models import Fish, Sample
from tests.support.records import add, change, void
from tests.support.tablet import DOUBLE_TAP_MS


def count(tablet, species, number):
    tablet.tap(species, "Count")
    tablet.digits(number)
    tablet.tap("Save")


def row_of(tablet, species):
    return tablet.front.locator(".depletion tr", has_text=species)


def marks():
    columns = ("length_mm", "count", "mark_given", "mark_seen")
    return list(Fish.objects.filter(voided_at=None).order_by("pk").values_list(*columns))


def test_a_depletion_is_estimated_after_each_pass(program, with_lakes, new_tablet, network):
    add(program, "fields", kind="samples", name="flow", type="number", required=True)
    tablet = new_tablet()
    network.up = False
    tablet.tap("New sample", "Konawa", "10", "Timer")
    tablet.page.get_by_label("Crew").fill("Waders")
    tablet.answer("Flow", 3)
    tablet.answer("Reach length", 100)
    tablet.tap("Start")
    count(tablet, "Striped Bass", 75)
    tablet.tap("+ Tag")
    tablet.digits(501)
    tablet.tap("OK", "Save")
    tablet.digits(210)
    tablet.tap("Next pass", "Save it")
    tablet.sees("After pass 1: Another pass is needed. Striped Bass: at least 77.")

    tablet.tap("Recapture")
    tablet.digits(501)
    tablet.tap("OK", "Save")
    count(tablet, "Striped Bass", 48)
    tablet.tap("Tally", "Striped Bass 49", "Striped Bass 50", "Shad")
    tablet.double_tap("Next pass")
    expect(tablet.page.locator("h1")).to_have_text("10 (Konawa), pass 3")
    count(tablet, "Striped Bass", 37)
    tablet.tap("Finish")
    expect(row_of(tablet, "Striped Bass")).to_contain_text("77, 50, 37233 ")
    tablet.sees("Left out: 1 recapture")
    tablet.answer("Reach width", 4)

    # An empty pass is a zero. The stray shad needs another, but does not keep the crew.
    tablet.tap("Next pass")
    tablet.tap("Tally", "Shad 0", "Finish")
    tablet.answer("Effort (s)", 500)
    expect(row_of(tablet, "Striped Bass")).to_contain_text("77, 50, 37, 0")
    expect(row_of(tablet, "Shad")).to_contain_text("0, 1, 0, 1at least 2 Needed")
    tablet.sees("No more passes are needed.")
    tablet.tap("Back to fish")
    count(tablet, "Shad", 8)
    tablet.tap("Finish")
    tablet.sees("Another pass is needed only for Shad. Striped Bass: ")
    tablet.tap("Close the sample", "pass 1 ·", "Next pass")
    expect(tablet.page.locator("h1")).to_have_text("Summary: 10 (Konawa), pass 2")

    network.up = True
    tablet.sync()
    passes = Sample.objects.order_by("pass_number")
    same = ("site__name", "crew", "reach_length_m", "reach_width_m")
    assert list(passes.values_list("pass_number", *same)[:2]) == [
        (number, "10", "Waders", 100, 4) for number in (1, 2)
    ]
    assert [KINDS["samples"].dump(one)["flow"] for one in passes] == [3] * 4
    assert (passes[0].effort_s > 0, passes[3].effort_s) == (True, 500)

    change(Fish.objects.get(count=75), count=18)
    change(Fish.objects.get(count=48), count=6)
    void(passes[2])
    tablet.sync()
    network.up = False
    tablet.open()
    tablet.tap("pass 4 ·")
    tablet.sees("Pass 3 is not on this tablet. Only passes 1 to 2 are used.")
    expect(row_of(tablet, "Striped Bass")).to_contain_text("20, 831 ")
    tablet.tap("Details")
    tablet.answer("Pass 4", 2)
    tablet.tap("Save details")
    tablet.sees("Pass 2 is recorded 2 times. There is no estimate.")

    tablet.tap("Done", "New sample", "10", "Protocol", "Perch nets", "Start", "Later")
    expect(tablet.page.get_by_role("button", name="Next pass")).to_have_count(0)


def test_a_pass_that_lacks_its_reach_stays_open_until_it_is_measured(with_lakes, new_tablet):
    tablet = new_tablet()
    tablet.tap("New sample", "Konawa", "10", "Protocol", "Stream reach", "Start", "Next pass")
    tablet.sees("Pass 1 is not closed.")
    tablet.tap("Finish")
    tablet.answer("Reach length", 50)
    tablet.answer("Reach width", 4)
    tablet.tap("Close the sample")
    tablet.sees("leaves it out until the day is over")
    tablet.tap("Close it as it is", "New sample", "10", "Start", "Next pass", "This is pass 3")

    # The first run was closed with no number, and the third's counter is read late.
    tablet.tap("Back", "New sample", "2", "Protocol", "None", "Box counter")
    tablet.answer("Counter at the start", 1000)
    tablet.tap("Start", "Finish")
    tablet.answer("Counter at the end", 1900)
    tablet.tap("Close the sample", "New sample", "2", "Start")
    tablet.answer("Next pass", 2700)
    tablet.tap("This is pass 2")
    tablet.page.wait_for_timeout(DOUBLE_TAP_MS)
    tablet.tap("Next pass", "Skip", "Finish", "Go to pass 3")
    tablet.answer("Counter at the end", 3400)
    tablet.tap("Next pass", "Finish")
    tablet.answer("Counter at the end", 4000)
    tablet.tap("Close the sample")
    tablet.sync()
    columns = ("pass_number", "reach_width_m", "effort_s")
    assert list(Sample.objects.order_by("pk").values_list(*columns)) == [
        *((1, 4, None), (2, 4, None), (3, None, None)),
        *((1, None, 900), (2, None, 800), (3, None, 700), (4, None, 600)),
    ]


def test_a_marking_run_is_one_setting_and_a_recapture_one_tap(
    program, with_lakes, new_tablet, network
):
    tablet, other = new_tablet(), new_tablet("crew-2")
    network.up = False
    tablet.tap("New sample", "Konawa", "10", "Marking run", "left pelvic", "Only one…", "Shad")
    tablet.answer("Shortest length", 100)
    tablet.tap("Start marking", "Start")
    tablet.sees("Marking: left pelvic on Shad from 100 mm")
    tablet.enter_lengths([300])
    tablet.tap("Shad")
    tablet.enter_lengths([99, 100, 101])
    tablet.tap("101 mm · given left pelvic", "Died", "Save change", "Marked", "left pelvic")
    tablet.enter_lengths([102, 103])
    tablet.tap("103 mm", "Mark given", "None", "Save change")
    tablet.tap("Back", "New sample", "2", "Start", "Tally", "10 mm groups")
    tablet.tap("120–129 mm", "Marked", "120–129 mm", "120–129 mm", "Measure", "Back")

    tablet.tap("New sample", "Water", "Arcadia", "1", "Start")
    tablet.enter_lengths([104])
    tablet.tap("Back", "New sample", "Water", "Konawa", "10")
    tablet.page.get_by_label("Date").fill(str(program.today() + dt.timedelta(days=1)))
    tablet.tap("Start")
    expect(tablet.page.locator(".marking")).to_have_count(0)
    tablet.tap("Marked")
    count(tablet, "Shad", 3)
    tablet.enter_lengths([105])
    network.up = True
    tablet.sync()

    # Another tablet, on another run. Only shad were clipped, and the adipose is a hatchery's.
    other.sync()
    other.tap("New sample", "Konawa", "10")
    other.page.get_by_label("Date").fill(str(program.today() + dt.timedelta(days=1)))
    other.tap("Marking run", "upper caudal", "Start marking", "Start", "Marked")
    other.enter_lengths([306])
    other.tap("Marked", "Shad", "More…", "Mark seen", "adipose")
    other.enter_lengths([106])
    other.tap("More…", "Mark seen", "adipose", "Marked", "Marked")
    other.enter_lengths([107])
    other.tap("Tally", "Marked", "upper caudal", "Shad 2", "Marked", "Shad 3")
    other.sync()

    # A week later, in a sample of the marking day that was left open.
    tablet.open()
    tablet.tap("Sample · 6 fish")
    tablet.sees("Marking: left pelvic")
    tablet.page.clock.set_fixed_time(dt.datetime.now(dt.UTC) + dt.timedelta(days=7))
    tablet.tap("Shad")
    expect(tablet.page.locator(".marking")).to_have_count(0)

    clip, second = "left pelvic", "upper caudal"
    assert marks() == [
        *((300, 1, "", ""), (99, 1, "", ""), (100, 1, clip, ""), (101, 1, "", "")),
        *((102, 1, "", clip), (103, 1, "", ""), (125, 2, clip, ""), (125, 1, clip, "yes")),
        *((104, 1, "", ""), (None, 3, "", clip), (105, 1, "", ""), (306, 1, second, "yes")),
        *((106, 1, second, f"adipose+{clip}"), (107, 1, second, "adipose")),
        *((None, 1, "", second), (None, 1, second, clip)),
    ]


def test_own_fields_keep_the_names_that_they_had_first(program, new_tablet, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(own_field_kind, "_refuse_if_taken", lambda *_: None)
        gap = add(program, "fields", kind="samples", name="pass", type="number", label="Gap")
        add(program, "fields", kind="fish", name="mark_given", type="number", label="Grade")
        add(program, "fields", kind="samples", name="mark_seen", type="text", label="Flood line")
    tablet = new_tablet()
    tablet.tap("New sample", "Ramp", "Typed seconds", "Marking run", "adipose", "Start marking")
    tablet.answer("Gap", 7)
    tablet.tap("Start")
    tablet.answer("Grade", 5)
    tablet.enter_lengths([300])
    tablet.tap("Next pass", "Marked")
    tablet.enter_lengths([310])
    tablet.sync()
    assert marks() == [(300, 1, "adipose", ""), (310, 1, "adipose", "yes")]
    assert KINDS["fish"].dump(Fish.objects.get(length_mm=300))["mark_given"] == 5

    change(gap, name="gap")
    tablet.sync()
    tablet.page.wait_for_timeout(DOUBLE_TAP_MS)
    tablet.tap("Next pass")
    tablet.sync()
    samples = [KINDS["samples"].dump(one) for one in Sample.objects.order_by("pk")]
    assert [(one["pass"], one["gap"]) for one in samples] == [(1, 7), (2, None), (3, None)]
