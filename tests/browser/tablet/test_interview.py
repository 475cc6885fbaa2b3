from analysis.datasets.harvest.interviews import finished_parties
from analysis.datasets.left_out import LeftOut
from fieldlog.core import merges
from fieldlog.core.models import Site, Species
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.receiving import open_changes
from fieldlog.harvest.models import CreelVisit, Interview
from tests.support.records import MANAGER, add, change, void


def test_parties_shifts_and_asking_before_dropping_one(program, new_tablet, network):
    add(program, "creel-shifts", shift="AM", probability=1)
    tablet = new_tablet()
    tablet.tap("Creel interview", "Ramp", "Back")  # Nothing was entered, so nothing is asked.
    tablet.tap("Creel interview", "Ramp", "Party size: more", "Back")
    tablet.sees("Leave without saving this interview?")
    tablet.tap("Stay here", "Hours fished: more", "Save the interview")
    tablet.sees("Saved the party of 1")

    tablet.tap("Back", "Interview · party of 1", "Fish kept: more", "Back")
    tablet.sees("Leave without saving the changes?")
    tablet.tap("Leave without saving")
    tablet.sync()
    tablet.has_unsent(0)
    assert list(Interview.objects.values_list("party_size", "hours", "kept")) == [(1, 0.5, 0)]

    # Another party of the same size and hours, which caught two other species.
    tablet.tap("Creel interview", "Ramp", "Party size: more", "Hours fished: more")
    tablet.tap("Counting their catch of", "Shad", "Fish kept: more", "Another species")
    tablet.tap("White Perch")
    tablet.button("Fish released: more", tablet.front.get_by_label("Catch of White Perch")).tap()
    tablet.tap("Record the shift", "AM")
    tablet.answer("Missed parties", 2)
    tablet.tap("Save the shift", "Save the interview", "Back", "Creel shift", "Creek", "AM")
    tablet.tap("Save the shift", "Interview · party of 1", "Hours fished: more")
    tablet.tap("Hours fished: less", "Party size: more", "Save the interview")
    tablet.sync()

    rows = Interview.objects.order_by("pk")
    assert list(rows.values_list("species__name", "party_size", "kept", "released")) == [
        ("Striped Bass", 1, 0, 0),
        ("Shad", 2, 1, 0),
        ("White Perch", 2, 0, 1),
    ]
    assert rows[0].party != rows[1].party == rows[2].party
    assert sorted(finished_parties(program, program.species, LeftOut())["anglers"]) == [1, 2]
    shifts = CreelVisit.objects.order_by("pk").values_list("site__name", "shift", "missed_parties")
    assert list(shifts) == [("Ramp", "AM", 2), ("Creek", "AM", None)]

    # An open form follows a merge and a rename.
    tablet.tap("Interview · party of 2")
    merges.merge(program, MANAGER, KINDS["sites"], "Ramp", "Bridge")
    change(Species.objects.get(name="White Perch"), name="Perch")
    tablet.sync()
    tablet.tap("Another species", "Perch", "Save the interview")
    tablet.sees("A species is listed twice.")
    tablet.front.get_by_role("button", name="Drop this species").last.tap()
    tablet.tap("Another species", "Striped Bass", "Save the interview")
    assert tablet.front.get_by_text("Interview · party of 2").count() == 1

    # A shift that the office entered ahead follows the office's record.
    ahead = add(program, "creel-visits", date=program.today(), site="Oxbow", shift="AM")
    tablet.sync()
    tablet.tap("Creel shift", "Oxbow", "AM", "Save the shift")
    tablet.sync()
    void(ahead)
    tablet.sync()
    assert "Oxbow" not in tablet.front.inner_text()
    tablet.tap("Creel shift", "Oxbow", "AM", "Save the shift")

    # What is queued goes to the site that was tapped, though its name passes to another.
    network.up = False
    tablet.tap("Creel interview", "Creek", "Party size: more", "Hours fished: more")
    tablet.tap("Save the interview")
    change(Site.objects.get(name="Creek"), name="Upper Creek")
    change(Site.objects.get(name="Bridge"), name="Creek")
    network.up = True
    tablet.sync()
    assert rows.last().site.name == "Upper Creek"
    assert CreelVisit.objects.live(program).filter(site__name="Oxbow").count() == 1
    assert not open_changes(program).exists()
