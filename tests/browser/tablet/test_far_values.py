from fieldlog.harvest.models import Interview, Scan
from fieldlog.sampling.models import Fish
from tests.support.records import add, add_all, flags


def test_a_far_length_or_count_is_queried_offline_with_nothing_set_up(program, new_tablet, network):
    add(program, "samples", sample="S1", date=program.today(), site="Ramp", effort_s=600)
    add_all(program, "fish", [{"sample": "S1", "length_mm": 300 + n} for n in range(20)])
    place = {"date": program.today(), "site": "Ramp"}
    add_all(program, "scans", [{**place, "sector": "Commercial", "scanned": 50}] * 20)
    add_all(program, "creel", [{**place, "party_size": 2, "hours": 3, "kept": 2}] * 20)
    tablet = new_tablet()
    network.up = False
    tablet.tap("New sample", "Ramp", "Typed seconds", "Start")

    tablet.digits(900)
    tablet.tap("Save")
    tablet.sees("Saved 900 mm")
    tablet.digits(3120)
    tablet.tap("Save")
    tablet.sees("A length of 3120 mm is far above the others in this program.")
    tablet.tap("It is right. Save")
    tablet.sees("Saved 3120 mm")
    tablet.tap("Count")
    tablet.digits(25000)
    tablet.tap("Save")
    tablet.sees("A count of 25,000 is far above")
    tablet.tap("Correct it", "Start over")

    # A board that saves each reading loses none behind a query, even over a reload.
    tablet.tap("unsent", "Each board reading", "Close")
    for line in ("0.28 kg", "310", "3130", "333", "334", "250 g"):
        tablet.wand(line)
    tablet.sees("waiting behind this fish: 333, 334 mm")
    tablet.sees("Not taken. First settle the fish on the screen.")
    tablet.open()
    tablet.tap("Continue")
    tablet.wand("313")
    tablet.tap("Same fish. Use 313 mm")
    for line in ("3140", "335"):
        tablet.wand(line)
    tablet.tap("Correct it", "Start over")
    tablet.wand("336")

    tablet.tap("Back", "New scan", "Creek", "Sector", "Commercial", "Start scanning")
    tablet.answer("Fish scanned", 45000)
    tablet.tap("Finish the scan", "It is right. Save")
    tablet.tap("Creel interview", "Ramp", "Party size: more", "Hours fished: more")
    tablet.answer("Fish kept 0", 900)
    tablet.tap("Save the interview", "It is right. Save")
    network.up = True
    tablet.sync()

    own = Fish.objects.exclude(sample__name="S1").order_by("pk")
    assert [fish.length_mm for fish in own] == [900, 3120, 310, 313, 333, 334, 335, 336]
    assert [fish.length_mm for fish in own.filter(weight_g=280)] == [310]
    for record, words in (
        (Scan.objects.get(scanned=45000), "45,000"),
        (Interview.objects.get(kept=900), "900 fish kept"),
    ):
        assert record.notes.startswith(f"The crew confirmed: A count of {words} is far above")
        assert "far_count" in flags(record)
