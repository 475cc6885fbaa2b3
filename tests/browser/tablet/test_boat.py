from playwright.sync_api import expect

from fieldlog.core.models import Site
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Encounter
from tests.support.records import add, add_all, flags

DOUBLE_TAP_MS = 700


def stored(*names):
    return list(Fish.objects.filter(voided_at=None).order_by("pk").values_list(*names))


def test_taps_tags_batches_and_undo(with_protocol, new_tablet, network):
    tablet = new_tablet()
    network.up = False
    tablet.start_sample(crew="Boat 1")

    tablet.taps = 0
    tablet.digits(312)
    tablet.tap("Save")
    tablet.sees("Saved 312 mm")
    assert tablet.taps == 1

    tablet.taps = 0
    tablet.digits(512)
    tablet.tap("Weight g")
    tablet.digits(1450)
    tablet.tap("Female", "+ Tag", "Save")
    tablet.sees("Saved 512 mm · 1450 g · female · NC-0041")
    assert tablet.taps == 4

    tablet.digits(520)
    tablet.tap("+ Tag NC-0042", "Save", "Undo")
    tablet.digits(530)
    tablet.tap("+ Tag NC-0042", "+ 2nd tag NC-0043", "Poor", "Save")
    tablet.digits(540)
    tablet.tap("+ Tag NC-0044", "Reward", "High", "More…", "Transmitter")
    tablet.page.get_by_label("Code (tap").fill("A69-1601-77")
    tablet.tap("OK")
    tablet.wand("985.121000000001", "Tab")
    tablet.tap("Save", "Shad", "Count")
    tablet.digits(25)
    tablet.tap("Died", "Save")
    for key in [*"140", "Enter"]:  # A person at a keyboard, slower than any board.
        tablet.page.keyboard.press(key, delay=100)
    tablet.page.wait_for_timeout(DOUBLE_TAP_MS)
    tablet.button("Undo").dblclick()
    tablet.front.wait_for()
    tablet.sees("Removed 140 mm")
    tablet.page.wait_for_timeout(DOUBLE_TAP_MS)
    tablet.button("Put back").dblclick()
    tablet.tap("Finish")
    tablet.answer("Effort (s)", 1800)
    expect(tablet.page.get_by_role("row")).to_have_text(
        ["SpeciesCatchCPUE (fish/h)", "Striped Bass48.0", "Shad2652.0", "All species3060.0"]
    )
    tablet.sees("Tags used: 6")
    network.up = True
    tablet.tap("Close the sample")
    tablet.has_unsent(0)

    assert stored("species__name", "count", "length_mm", "fate", "tag", "tag2", "reward_usd") == [
        ("Striped Bass", 1, 312, "released", "", "", None),
        ("Striped Bass", 1, 512, "released", "NC-0041", "", 5),
        ("Striped Bass", 1, 530, "released", "NC-0042", "NC-0043", 5),
        ("Striped Bass", 1, 540, "released", "HR-0001", "", 100),
        ("Shad", 25, None, "died", "", "", None),
        ("Shad", 1, 140, "released", "", "", None),
    ]
    assert stored("weight_g", "sex", "length_type")[1] == (1450, "female", "total")
    assert stored("condition")[2] == ("poor",)
    assert stored("pit", "transmitter")[3] == (f"3D9.{121000000001:010X}", "A69-1601-77")


def test_recaptures_queries_and_quotas_work_offline(program, with_protocol, new_tablet, network):
    add(program, "samples", sample="Other boat", date=program.today(), site="Bridge")
    taken = {"sample": "Other boat", "length_mm": 480, "sex": "male"}
    add_all(program, "fish", [{**taken, "envelope": f"B{n}"} for n in range(13)])
    tablet = new_tablet()
    network.up = False
    tablet.start_sample(crew="Boat 1")

    # The board and the wand, with the focus in a note.
    tablet.tap("More…")
    tablet.page.get_by_label("Notes").fill("Net marks")
    tablet.wand("440")
    tablet.wand("LA 982 000001088420")
    expect(tablet.page.get_by_label("Notes")).to_have_value("Net marks")
    tablet.tap("Done")
    tablet.sees("Striped Bass, 400 days at large")
    tablet.sees("Bridge · 480 mm")
    tablet.button("Missing", tablet.page.get_by_label("State of OLD-0007")).tap()
    tablet.button("Readable", tablet.page.get_by_label("State of OLD-0008")).tap()
    tablet.tap("+ Tag", "Save")
    tablet.sees("It is 440 mm, but was 480 mm before.")
    tablet.tap("Correct it")
    tablet.wand("544")
    tablet.tap("Save")

    # The tag that it gained a moment ago is already used.
    tablet.digits(600)
    tablet.tap("+ Tag", "Tag NC-0042")
    tablet.digits("0041")
    tablet.tap("OK")
    tablet.sees("NC-0041 is on a Striped Bass")
    tablet.tap("Close", "Weight g")
    tablet.digits(25)
    tablet.tap("Save")
    tablet.sees("25 g is very light for 600 mm.")
    tablet.tap("It is right")

    tablet.digits(499)
    tablet.tap("Male")
    tablet.sees("Take scales 13 of 15 · 475–499 mm · male")
    tablet.tap("Taken, save")
    tablet.digits(99)
    tablet.tap("OK")
    tablet.digits(475)
    tablet.tap("Male", "Taken, save")
    tablet.digits(480)
    tablet.tap("Male")
    expect(tablet.front.locator(".wants")).to_be_empty()
    tablet.tap("Female")
    tablet.sees("Take scales 0 of 15")
    tablet.tap("Start over")
    tablet.digits(459)
    tablet.sees("Take a fin clip 0 of 200")
    tablet.tap("Take a fin clip")
    tablet.digits(7)
    tablet.tap("OK", "Save")
    tablet.sees("vial 7, without scales")
    network.up = True
    tablet.close_sample(600)
    tablet.has_unsent(0)

    recapture, light = Fish.objects.order_by("pk")[13:15]
    assert (recapture.length_mm, recapture.notes) == (544, "Net marks")
    assert (recapture.tag, recapture.tag2) == ("NC-0041", "OLD-0008")
    states = recapture.tag_state, recapture.tag2_state, recapture.pit_state
    assert states == ("missing", "readable", "readable")
    assert Encounter.objects.get().individual.release.tag == "OLD-0007"
    assert (light.tag, flags(light)) == ("NC-0042", ["improbable_weight"])
    assert light.notes == "The crew confirmed: 25 g is very light for 600 mm."
    assert stored("envelope", "vial")[15:] == [("99", ""), ("100", ""), ("", "7")]


def test_no_fish_is_dropped_or_doubled_unasked(with_protocol, new_tablet):
    tablet = new_tablet()
    tablet.start_sample()

    # A tag that this tablet does not know, and then a PIT code that it does.
    tablet.digits(500)
    tablet.tap("Recapture")
    tablet.digits(9001)
    tablet.tap("OK")
    tablet.wand("982000001088420")
    for lost in ("OLD-0007", "OLD-0008"):
        tablet.button("Missing", tablet.front.get_by_label(f"State of {lost}")).tap()
    tablet.tap("Save")

    tablet.wand("982000001088420")
    tablet.tap("Save")
    tablet.sees("This fish is already saved here")
    tablet.tap("Correct it", "Start over")

    # A board that saves each reading moves on from a fish that a quota wants.
    tablet.tap("unsent", "Each board reading saves a fish", "Close")
    tablet.wand("610")
    tablet.sees("Take scales")
    tablet.wand("620")

    # Finish in the middle of a correction, with another fish in hand.
    tablet.tap("500 mm", "Female", "Finish", "Save it")
    tablet.sees("A fish is not saved")
    tablet.tap("Save it")
    tablet.sees("Summary")
    tablet.sync()
    tablet.has_unsent(0)

    assert stored("length_mm", "sex", "tag") == [
        (500, "female", "9001"),
        (610, "", ""),
        (620, "", ""),
    ]
    assert Encounter.objects.get().individual.release.tag == "OLD-0007"


def test_sites_effort_and_runs_with_no_fish(new_tablet):
    tablet = new_tablet()
    tablet.tap("New sample")
    expect(tablet.page.locator(".card")).to_contain_text(
        ["Enough water 650 ft³/s", "needs 90011.1 km· N 000°", "Creek"]
    )
    # Bridge is 11.1 km due north, and the ring of 15 km is 104 from the middle.
    tablet.sees("Outer ring: 15.0 km")
    dots = tablet.page.locator(".plot .site")
    assert dots.evaluate_all(
        "(all) => all.map((d) => [d.cx, d.cy].map((n) => n.baseVal.value))"
    ) == [[0, 0], [0, -77]]
    # A degree east along the 60th parallel, the great circle sets out at 90° − ½° × sin 60°.
    assert tablet.page.evaluate("""async () => {
      const app = document.querySelector("script[type=module]").src;
      const { bearing, bearingText, distanceText } = await import(new URL("rules/places.js", app));
      const from = { latitude: 60, longitude: 179.5 };
      return [bearing(from, { latitude: 60, longitude: -179.5 }).toFixed(2), bearingText(359.7),
        bearingText(bearing(from, { latitude: 59.99, longitude: 179.48 })),
        distanceText(0.1524, true), distanceText(8.05, true)];
    }""") == ["89.57", "N 000°", "SW 225°", "500 ft", "5.0 mi"]
    tablet.sees("Too low")
    tablet.page.get_by_label("Find a site").fill("<b>Oxbow</b>")
    tablet.tap("Add", "Box counter")
    tablet.answer("Voltage", 340)
    tablet.answer("Water temperature", 18.5)
    tablet.answer("Counter at the start", 71200)
    tablet.tap("Start", "Finish")
    tablet.answer("Counter at the end", 7)
    tablet.sees("The counter cannot end at 7 if it began at 71200.")
    tablet.tap("Clear")
    tablet.digits(71800)
    tablet.tap("OK", "Close the sample")

    tablet.tap("New sample", "<b>Oxbow</b>")
    tablet.sees("Counter at the start (s) 71800")
    tablet.page.clock.set_fixed_time(start := tablet.page.evaluate("Date.now() / 1000"))
    tablet.tap("Timer", "Start the timer")
    for seconds, action in ((100, "Pause"), (300, "Resume")):
        tablet.front.wait_for()
        tablet.page.clock.set_fixed_time(start + seconds)
        tablet.tap(action)
    tablet.front.wait_for()
    tablet.page.clock.set_fixed_time(start + 350)
    tablet.open()
    tablet.tap("Continue", "Finish", "Close the sample")
    tablet.sees("On this tablet")

    samples = Sample.objects.order_by("pk")
    assert list(samples.values_list("effort_s", "voltage_v", "water_temp_c", "latitude")) == [
        (600, 340, 18.5, 35),
        (150, 340, None, 35),
    ]
    assert Site.objects.get(name="<b>Oxbow</b>").latitude == 35
    assert [flags(sample) for sample in samples] == [[], []]
