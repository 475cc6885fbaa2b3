import pytest

from fieldlog.harvest.models import Interview, Scan, ScannedFish
from fieldlog.tagging.models import Encounter


def test_scans_and_an_interview(new_tablet, network):
    tablet = new_tablet()
    network.up = False
    tablet.tap("New scan", "Creek", "Sector", "Commercial", "Start scanning")
    tablet.wand("982 000001088420")
    tablet.sees("Striped Bass, 400 days at large")
    tablet.wand("3D6.0000109BA4")
    tablet.sees("is already in this scan")
    tablet.wand("999000000007425")
    tablet.sees("test tag")
    tablet.tap("Finish the scan")
    tablet.sees("Give the number of fish scanned")

    tablet.tap("Measure fish")
    tablet.wand("985121000000001")
    tablet.wand("560")
    tablet.digits(2000)
    tablet.tap("Male")
    tablet.wand("982 000001088420")  # The next fish, before this one is saved.
    tablet.tap("Save it, and start the next", "Start over")
    tablet.wand("985121000000001")
    tablet.tap("Save")
    tablet.sees("This fish is already saved here")
    tablet.tap("Correct it", "Start over", "Back", "Estimate from weight", "Pounds")
    tablet.answer("All fish scanned", 441)  # 200 kg, of fish that weigh 2 kg
    tablet.tap("Kilograms")
    tablet.sees("One average fish (kg) 2")
    tablet.answer("All fish scanned", 120)
    tablet.sees("Use about 60 fish")
    tablet.tap("Pounds")
    tablet.answer("All fish scanned", 441)
    tablet.tap("Use about 100 fish", "Finish the scan")

    tablet.tap("New scan", "Ramp", "Start scanning", "+10", "+10", "−1", "Finish the scan")

    tablet.tap("Creel interview", "Ramp", "Party size: more", "Party size: more")
    tablet.answer("Hours fished —", 3.5)
    tablet.tap("Fishing for", "Shad", "Fish released: more", "Save the interview")
    tablet.sees("Saved the party of 2")
    network.up = True
    tablet.sync()
    tablet.has_unsent(0)

    boxes, counted = Scan.objects.order_by("pk")
    assert (boxes.scanned, boxes.estimated, len(boxes.pits)) == (100, True, 2)
    assert (boxes.box_weight_kg, boxes.mean_weight_kg) == pytest.approx((200.03, 2), abs=0.01)
    assert boxes.started_at < boxes.ended_at
    assert (counted.scanned, counted.estimated, counted.pits) == (19, False, [])
    assert counted.sector.name == "Commercial"
    assert Encounter.objects.filter(link="linked").count() == 1
    measured = ScannedFish.objects.get(scan=boxes)
    assert (measured.length_mm, measured.weight_g, measured.sex) == (560, 2000, "male")
    assert measured.pit == f"3D9.{121000000001:010X}"
    asked = ("party_size", "hours", "target_species__name", "kept", "released", "site__name")
    assert list(Interview.objects.values_list(*asked)) == [(2, 3.5, "Shad", 0, 1, "Ramp")]
