"""An agency with several lakes, each with stations numbered from 1, and its protocols."""

import pytest
from playwright.sync_api import expect

from fieldlog.core import merges
from fieldlog.core.models import Site, Waterbody
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.receiving import open_changes
from fieldlog.harvest.models import CreelVisit
from fieldlog.sampling.models import Fish, Sample
from tests.support.records import MANAGER, add, change

pytestmark = pytest.mark.usefixtures("with_lakes")

# As 0.3.0 leaves it: its cursor is past the waters and protocols, and its records name no water.
AS_0_3_0 = """async () => {
  const { transact } = await import("/static/tablet/store/database.js");
  const edit = (store, how) => {
    const rows = store.getAll();
    rows.onsuccess = () => rows.result.forEach((row) => (how(row), store.put(row)));
  };
  await transact(["pulled", "entries", "queue", "settings"], "readwrite", (stores) => {
    for (const list of ["waterbodies", "protocols"])
      stores.pulled.delete(IDBKeyRange.bound([list], [list, []]));
    stores.settings.delete("places_have_waters");
    edit(stores.pulled, (row) => delete row.state?.lists);
    edit(stores.entries, (row) => delete row.fields.waterbody);
    edit(stores.queue, ({ change }) => (delete change.fields.waterbody, delete change.ids));
  });
}"""


def places(model=Sample):
    return list(model.objects.order_by("pk").values_list("water__name", "site__name"))


def cards(tablet):
    return expect(tablet.page.locator(".card strong"))


def test_two_lakes_station_1_stay_apart_whatever_the_office_renames(program, new_tablet, network):
    tablet = new_tablet()
    network.up = False
    tablet.tap("New sample")
    tablet.page.get_by_label("Find a water").fill("kon7")
    tablet.tap("Konawa")
    cards(tablet).to_have_text(["1", "2", "10"])
    tablet.sees("You are beside a site of Example River.")
    tablet.tap("1", "Typed seconds", "Start")
    tablet.wand("982000009999999")
    tablet.enter_lengths([400])
    tablet.close_sample(600)
    tablet.start_sample("2")  # The water is kept.
    tablet.tap("Back", "New sample", "Water", "Arcadia", "1", "Start")
    tablet.wand("982000009999999")
    tablet.sees("1 (Konawa) · 400 mm")
    tablet.tap("Start over", "Back", "New sample", "Water")
    cards(tablet).to_have_text(["Arcadia", "Konawa", "Example River"])
    tablet.page.get_by_label("Find a water").fill("Wewoka")
    tablet.tap("Add the water")
    tablet.page.get_by_label("Find a site").fill("1")
    tablet.tap("Add “1” to Wewoka", "Start", "Back")
    for lake in (["Konawa"], ["Water", "Arcadia"]):
        tablet.tap("Creel shift", *lake, "1", "Save the shift")

    arcadia, konawa = (Waterbody.objects.get(name=name) for name in ("Arcadia", "Konawa"))
    change(konawa, name="Old Konawa")
    change(arcadia, name="Konawa")
    change(Site.objects.get(water=arcadia, name="1"), name="Dam")
    two, ten = (Site.objects.get(water=konawa, name=name).uuid for name in ("2", "10"))
    merges.merge(program, MANAGER, KINDS["sites"], str(two), str(ten))
    add(program, "sites", name="1", waterbody="wewoka")
    network.up = True
    tablet.sync()

    samples = [("Old Konawa", "1"), ("Old Konawa", "10"), ("Konawa", "Dam"), ("wewoka", "1")]
    assert (places(), places(CreelVisit)) == (samples, [samples[0], samples[2]])
    shown = {f"{site} ({water})" for water, site in samples}
    assert set(tablet.page.locator(".card strong").all_inner_texts()) == shown

    # The crew moves a sample to another lake while the office moves it to another station.
    change(Sample.objects.order_by("pk").first(), site="10")
    tablet.tap("1 (Old Konawa) Sample", "Details", "Site", "Water", "wewoka", "1", "Save details")
    tablet.sync()
    tablet.tap("1 to check")
    tablet.sees("the server keeps 10 (Old Konawa); this tablet sent 1 (wewoka)")
    tablet.tap("Use 1 (wewoka)", "Close")
    tablet.sync()
    assert (places()[0], open_changes(program).count()) == (("wewoka", "1"), 0)


def test_a_protocol_sets_the_gear_the_species_and_the_effort(new_tablet):
    tablet = new_tablet()
    tablet.tap("New sample", "Konawa", "1", "Protocol", "Perch nets")
    tablet.sees("Trap net, for White Perch. Catch per 24 h.")
    tablet.tap("Start")
    tablet.enter_lengths([200, 210])
    tablet.tap("Striped Bass")
    tablet.enter_lengths([500])
    tablet.tap("Finish", "Close the sample")
    tablet.sees("Give the soak.")
    tablet.tap("Or set and lift times")
    tablet.page.get_by_label("Set", exact=True).fill("2026-03-07T22:00")
    tablet.page.get_by_label("Lifted", exact=True).fill("2026-03-08T07:00")  # The clocks go on.
    tablet.tap("OK")
    expect(tablet.page.locator("tbody td")).to_have_text(["2", "6.0", "1", "—", "3", "—"])
    tablet.tap("Close the sample")
    tablet.sees("A soak of 8 h is far from the usual 24 h.")
    tablet.tap("It is right", "New sample", "2")
    tablet.answer("Soak (h)", 23.5)
    tablet.tap("Start", "Finish", "Close the sample")

    tablet.tap("New sample", "10", "Protocol", "Stream reach", "Stratum", "Deep")
    tablet.answer("Reach length", 50)
    tablet.tap("Start")
    tablet.enter_lengths([90])
    tablet.sync()
    assert Sample.objects.latest("pk").reach_length_m is None  # Half a catch must not count.
    tablet.tap("Finish")
    tablet.answer("Reach width", 4)
    tablet.sees("CPUE (fish/100 m²)")
    tablet.tap("Close the sample")
    tablet.sync()

    asked = ("protocol__name", "gear", "effort_s", "reach_length_m", "reach_width_m", "stratum")
    assert list(Sample.objects.order_by("pk").values_list(*asked)) == [
        ("Perch nets", "trap_net", 8 * 3600, None, None, ""),
        ("Perch nets", "trap_net", 23.5 * 3600, None, None, ""),
        ("Stream reach", "electrofishing", None, 50, 4, "Deep"),
    ]
    first = Sample.objects.earliest("pk")
    assert (f"{first.started_at:%d %H:%M}", "soak of 8 h" in first.notes) == ("08 04:00", True)
    assert Fish.objects.earliest("pk").species.name == "White Perch"


def test_a_store_from_before_waters_learns_of_them_and_loses_nothing(new_tablet, network):
    tablet = new_tablet()
    tablet.tap("New sample", "Arcadia", "1", "Start", "Back")
    tablet.sync()
    network.up = False
    tablet.tap("New sample", "Water", "Konawa", "10", "Start", "Back", "New sample", "1", "Start")
    tablet.enter_lengths([300])
    tablet.page.evaluate(AS_0_3_0)
    tablet.open()
    cards(tablet).to_have_text(["1", "10 (Konawa)", "1"])

    network.up = True
    tablet.sync()
    cards(tablet).to_have_text(["1", "10 (Konawa)", "1 (Arcadia)"])
    tablet.page.locator(".card").first.tap()
    tablet.tap("Finish", "Details", "Site")
    tablet.sees("KON7")
    tablet.tap("Konawa", "1", "Protocol", "Stream reach", "Save details")
    tablet.sync()

    assert places() == [("Arcadia", "1"), ("Konawa", "10"), ("Konawa", "1")]
    assert Fish.objects.get().sample.protocol.name == "Stream reach"
    tablet.has_unsent(0)
