"""Whatever the office does to a record, the crew can go on, and is told the truth."""

from playwright.sync_api import expect

from fieldlog.core.models import Site, SyncChange
from fieldlog.core.sync.receiving import open_changes
from fieldlog.harvest.models import Scan
from fieldlog.sampling.models import Fish, Sample
from fieldlog.stock.models import StockTag
from tests.support.records import add, change, void

BREAK = """async (what) => {
  const { listed } = await import("/static/tablet/store/pulled.js");
  const { stage } = await import("/static/tablet/ui/stage.js");
  if (what === "a stored fish") listed("subsamples")[0].date = null;
  if (what === "the screen") stage.view.body = () => { throw new Error("Screen trouble"); };
  if (what === "a promise") Promise.reject(new Error("Loose trouble"));
  stage.draw();
}"""


def lengths():
    return list(
        Fish.objects.filter(voided_at=None).order_by("pk").values_list("length_mm", flat=True)
    )


def test_a_moved_fish_and_errors_in_the_app_stop_no_recording(program, with_protocol, new_tablet):
    tablet = new_tablet()
    tablet.start_sample(crew="Boat 1")
    tablet.digits(470)
    tablet.tap("+ Tag NC-0041", "Taken, save")
    tablet.digits(7)
    tablet.tap("OK")
    tablet.sync()
    add(program, "samples", sample="Elsewhere", date=program.today(), site="Bridge")
    change(Fish.objects.get(), sample="Elsewhere")
    tablet.sync()

    tablet.digits(471)
    tablet.sees("Take scales 1 of 15")
    tablet.tap("+ Tag NC-0042", "Taken, save")
    tablet.sees("Saved 471 mm · NC-0042 · envelope 8")
    tablet.wand("NC-0041")
    tablet.sees(f"Released {program.today()} · Bridge · 470 mm")
    tablet.tap("Start over")
    assert tablet.errors == []

    tablet.page.evaluate(BREAK, "a stored fish")
    tablet.digits(472)
    tablet.sees("The app hit an error")
    tablet.tap("Carry on", "More…", "Envelope", "OK", "Save")
    tablet.tap("It is right")
    tablet.sees("Saved 472 mm")
    tablet.page.evaluate(BREAK, "a promise")
    tablet.sees("Loose trouble")
    tablet.page.evaluate(BREAK, "the screen")
    tablet.sees("This screen cannot be shown: Screen trouble")
    tablet.start_sample("Creek")
    tablet.enter_lengths([473])
    tablet.sync()

    assert lengths() == [470, 471, 472, 473]
    assert {"Loose trouble", "Screen trouble"} < {error.message for error in tablet.errors}
    tablet.errors.clear()


def test_conflicts_have_a_card_for_each_record_and_a_choice_for_each_field(
    program, new_tablet, network
):
    tablet = new_tablet()
    tablet.start_sample(effort="Timer")
    tablet.enter_lengths([312])
    tablet.sync()
    network.up = False
    change(Fish.objects.get(), length_mm=320, sex="male")
    tablet.tap("312 mm", "Backspace", "9", "Female", "Save change")
    tablet.tap("319 mm", "Backspace", "5", "Save change")
    network.up = True
    tablet.sync()
    change(Fish.objects.get(), length_mm=322)
    change(Sample.objects.get(), effort_s=700)
    tablet.sync()

    tablet.tap("1 to check")
    cards = tablet.page.locator(".unsettled")
    expect(cards).to_have_count(1)
    expect(cards).to_contain_text("fish record · 322 mm · male · Striped Bass · Ramp")
    expect(cards).to_contain_text("keeps 322; this tablet sent 315. The office changed it.")
    tablet.tap("Use 315", "Keep Male")
    expect(cards).to_have_count(0)
    assert Fish.objects.values_list("length_mm", "sex").get() == (315, "male")

    tablet.tap("Close", "Finish")
    tablet.answer("Effort (s)", 900)
    tablet.tap("Back to fish", "Resume", "Finish")
    tablet.sees("900 (15:00 min)")
    tablet.sees("The office entered 700 s")
    tablet.tap("Close the sample")
    tablet.sees("1 to check")
    assert Sample.objects.get().effort_s == 700
    tablet.tap("1 to check", "Use 900")
    tablet.sees("The server has everything")
    assert Sample.objects.get().effort_s == 900

    # A crew with no effort of its own leaves the office's alone, and its other settings.
    tablet.tap("Close")
    tablet.start_sample("Creek")
    tablet.sync()
    change(Sample.objects.get(site__name="Creek"), effort_s=500, mesh_mm=6)
    tablet.sync()
    tablet.tap("Finish", "Details", "Save details", "Close the sample")

    # Hits that are in dispute are not dropped by the next one.
    tablet.tap("New scan", "Creek", "Sector", "Commercial", "Start scanning", "+10")
    tablet.wand("985121000000001")
    tablet.sync()
    change(Scan.objects.get(), pits=[])
    for code in ("985121000000002", "985121000000003"):
        tablet.wand(code)
        tablet.sync()
    tablet.tap("1 to check", "Use 3D9")
    tablet.sees("The server has everything")
    assert len(Scan.objects.get().pits) == 3
    assert Sample.objects.values_list("effort_s", "mesh_mm").get(site__name="Creek") == (500, 6)
    assert not open_changes(program).exists()


def test_a_void_sample_fish_set_aside_and_a_site_added_twice(
    program, with_protocol, new_tablet, network, page_as
):
    tablet = new_tablet()
    tablet.start_sample(crew="Boat 1")
    tablet.digits(601)
    tablet.tap("+ Tag NC-0041", "Save")
    tablet.sync()
    void(Sample.objects.get())
    tablet.enter_lengths([602])
    tablet.sync()
    tablet.sees("This sample is void")
    tablet.digits(603)
    tablet.tap("+ Tag NC-0042", "Save")  # NC-0041 is on a fish, though its record is void.
    tablet.sync()
    tablet.tap("2 to check")
    expect(tablet.page.locator(".unsettled")).to_have_count(1)
    tablet.tap("Close")

    held = SyncChange.objects.filter(status="held").earliest("pk")
    page_as("analyst").post(f"/programs/river/review/changes/{held.pk}/close/")
    tablet.tap("Back")
    tablet.sees("Void")
    tablet.tap("Continue", "Restore the sample")
    tablet.sync()
    assert lengths() == [601, 603]
    tablet.sees("All 2")
    tablet.tap("1 to check")
    tablet.sees("Sent, but not applied: 1 record.")
    tablet.sees("The office set these aside")
    tablet.tap("Send again", "Close")
    tablet.sync()
    tablet.sees("All 3")
    assert lengths() == [601, 603, 602]

    network.up = False
    tablet.tap("Back", "New sample")
    tablet.page.get_by_label("Find a site").fill("Oxbow")
    tablet.tap("Add", "Start", "Back")
    oxbow = add(program, "sites", name="oxbow")
    network.up = True
    tablet.sync()
    change(oxbow, name="Old channel")
    tablet.sync()
    tablet.tap("New sample")
    sites = tablet.page.locator(".card strong")
    expect(sites).to_have_text(["Old channel", "Ramp", "Bridge", "Creek"])
    tablet.tap("unsent")
    tablet.sees("The server has everything")
    assert Site.objects.live(program).count() == 4


def test_spent_tags_double_taps_removals_and_the_fish_of_a_void_sample(
    program, with_protocol, new_tablet, network
):
    tablet = new_tablet()
    tablet.start_sample(crew="Boat 1")
    tablet.enter_lengths([601, 602, 603, 604])
    tablet.sync()
    network.up = False
    voided, batch, _, undone = Fish.objects.order_by("pk")
    void(voided)
    change(batch, count=5)
    change(undone, sex="male")
    tablet.tap("All 4", "601 mm", "+ Tag NC-0041", "Save change")
    tablet.tap("602 mm", "+ Tag NC-0042", "Save change", "Undo")
    network.up = True
    tablet.sync()

    offer, cards = tablet.page.locator(".tags .code").first, tablet.page.locator(".unsettled")
    expect(offer).to_contain_text("NC-0043")
    tablet.sees("604 mm is back: the office changed it.")
    tablet.tap("3 to check")
    expect(cards.filter(has_text="Rejected")).to_contain_text("NC-0042")
    tablet.sees("but it still counts. The office changed it meanwhile (Sex: Male).")
    tablet.front.evaluate(
        """(dialog) => [...dialog.querySelectorAll("button")]
          .filter((one) => ["Leave it void", "Remove it"].includes(one.textContent))
          .forEach((one) => one.click())"""
    )
    expect(cards).to_have_count(2)
    tablet.tap("Keep it", "Close")
    tablet.sync()

    network.up = False
    tablet.tap("+ Tag NC-0043", "Save")
    for tag in StockTag.objects.filter(tag__startswith="NC"):
        void(tag)
    void(StockTag.objects.get(tag="HR-0001"))
    void(Sample.objects.get())
    tablet.enter_lengths([605, 606])
    network.up = True
    tablet.sync()
    expect(offer).to_have_text("+ Tag")
    tablet.sees("All 10")  # Those that were sent before stay in sight.
    tablet.tap("606 mm", "Remove", "All 9", "603 mm", "Remove")
    tablet.sync()
    tablet.sees("3 to check")
    network.up = False
    tablet.tap("Restore the sample", "3 to check")
    expect(cards).to_have_count(1)
    network.up = True
    tablet.tap("Close")
    tablet.sync()
    tablet.sees("All 8")
    assert lengths() == [602, 604, None, 605]
