"""Sheets whose values or kind could be mistaken in silence."""

import pytest

from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.models import Import
from fieldlog.lab.models import AgeRead, Specimen
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release, Return
from fieldlog.telemetry.models import Detection, PitRead
from tests.support.importing import load, sheet, stored

FISH = "Date,Site,Effort (s),{},TL (mm)\n2024-05-14,East,600,{},412\n2024-05-15,East,600,{},188\n"


def question(report):
    assert report.refused
    return str(report.errors[0])


def test_a_scientific_name_is_the_species_unless_another_column_is(program):
    load(program, sheet("species-scientific-name"))
    assert len(set(stored(Fish, "species"))) == 3

    load(program, "Date,Site,Scientific Name,Common Name\n2024-06-01,Dam,Esox lucius,Pike\n")
    assert stored(Fish, "species__name")[-1] == "Pike"


@pytest.mark.parametrize("name", ["species-blank", "species-once"])
def test_blank_species_beside_others_are_asked_about(program, name):
    assert "Rows with no species: 2" in question(load(program, sheet(name)))

    load(program, sheet(name), translations={"species": {"": "Perch"}})
    assert stored(Fish, "species__name")[-2:] == ["Perch", "Perch"]


@pytest.mark.parametrize(
    ("cells", "field"),
    [
        (("Species caught", "WAE", "YEP"), "species"),
        (("Total caught", "1", "12"), "count"),
        (("Method", "Angling", "Angling"), "gear"),
    ],
)
def test_a_default_does_not_stand_in_for_an_unread_column(program, cells, field):
    assert f'--map {field}="{cells[0]}"' in question(load(program, FISH.format(*cells)))
    assert load(program, FISH.format(*cells), ignored=[cells[0]]).created == 2


def test_ignoring_several_gears_does_not_make_them_electrofishing(program):
    assert "--set gear=" in question(load(program, sheet("gear-codes"), ignored=["Gear"]))


def test_defaults_are_counted_and_unread_columns_come_last(program):
    report = load(program, FISH.format("Species,Sky", "Striped Bass,a", ",b"))

    assert report.defaults == {
        "species": {"value": "Striped Bass", "rows": 1},
        "gear": {"value": "electrofishing", "rows": 2},
        "purpose": {"value": "survey", "rows": 2},
        "count": {"value": 1, "rows": 2},
    }
    assert report.warnings[1:] == ["These columns were not read: Sky."]


def test_a_row_with_no_fish_cells_is_no_fish(program):
    load(program, sheet("blank-row"))
    assert stored(Fish, "species__name") == ["Bluegill"]
    assert stored(Sample, "site__name") == ["Dam", "Cove"]


def test_confidence_is_no_age(program):
    load(program, sheet("ages-with-confidence"))
    assert stored(AgeRead, "age") == [4, 4, 6, 6, 5, 5, 7, 8, 9, 9]
    assert set(stored(AgeRead, "reader", "structure")) == {(f"Reader_{n}", "otolith") for n in "12"}


def test_a_heading_gives_the_reader_and_the_structure(program):
    load(program, sheet("ages-two-structures"))
    assert stored(AgeRead, "reader", "structure", "age")[-4:] == [
        ("Reader1", "scale", 6),
        ("Reader2", "scale", 5),
        ("Reader1", "otolith", 9),
        ("Reader2", "otolith", 9),
    ]
    assert load(program, sheet("ages-two-structures")).unchanged == 16

    Import.objects.update(report={})  # as an earlier version left it
    assert "--replaces" in question(load(program, sheet("ages-two-structures")))


def test_detections_fall_in_a_deployment_given_in_utc(program):
    load(program, sheet("deployments-utc"))
    load(program, sheet("detections-full-code"))
    assert [row[-2] for row in DEVICE_KINDS["detections"].export_rows(program, {})] == ["Weir"] * 3


def test_a_missing_code_is_no_tag(program):
    load(program, sheet("releases-for-unk"))
    report = load(program, sheet("returns-second-unk"), missing=["UNK"], skip_invalid=True)

    assert stored(Return, "tag", "tag2") == [("5201", ""), ("5202", "")]
    assert [error.row for error in report.errors] == [4]


def test_a_year_and_month_date_a_specimen(program):
    load(program, sheet("specimens-year-month"))
    dates = [(str(day), to) for day, to in stored(Specimen, "date", "date_precision")]
    assert dates == [("2021-05-01", "month"), ("2021-06-01", "month"), ("2022-05-01", "month")]


def test_a_code_space_and_an_id_are_one_transmitter(program):
    assert load(program, sheet("detections-split-code")).created == 4
    codes = set(Detection.objects.values_list("transmitter", flat=True))
    assert codes == {"A69-1601-2207", "A69-9001-2207", "A69-1601-2311"}

    load(program, sheet("releases-split-code").read_text().replace("2311", "2311.0"))
    assert stored(Release, "transmitter") == ["A69-1601-2207", "A69-1601-2311"]


@pytest.mark.parametrize("name", ["pit-history", "pit-history-data-row-as-header"])
def test_a_tag_history_is_pit_reads(program, name):
    assert load(program, sheet(name)).kind == "pit-reads"
    assert PitRead.objects.filter(stationary=True).count() == 4


def test_a_record_is_not_taken_for_the_header(program):
    report = load(program, sheet("pit-history-data-row-as-header"), kind="releases")
    assert report.source.columns[0]["heading"] == "Tag Code"


@pytest.mark.parametrize(
    "text",
    [
        "Heard time,Receiver,Ping\n2023-04-11 08:15:02,140011,7\n",
        "Tag Code,Seen date,Where\n3DD.0077A1B2C3,2021-09-20,ABC\n",
        "Tag,Date,Outcome\n5101,2023-04-15,R\n5102,2023-04-22,K\n",
        "Tag,Date,Event\n5101,2023-04-15,Mark\n5101,2023-04-22,Recapture\n",
    ],
)
def test_a_kind_is_asked_for_on_thin_or_contrary_evidence(program, text):
    assert "--kind" in question(load(program, text))


def test_kept_or_released_makes_returns(program):
    load(program, sheet("returns-k-r"))
    assert stored(Return, "fate") == ["released", "harvested", "released"]


def test_a_recapture_is_no_second_release(program):
    both = sheet("releases-and-recaptures")
    assert "--where" in question(load(program, both, kind="releases"))
    marks = load(program, both, where={"Event Type": ["Mark"]}, dry_run=True)
    assert (marks.kind, marks.created) == ("releases", 2)

    load(program, both)
    assert stored(Fish, "recapture") == [False, False, True]
    assert len(stored(Release, "pk")) == 2


def test_a_script_that_ignored_a_column_of_species_goes_on_working(program):
    text = "sample,date,site,species,length_mm\nS1,2024-05-01,Dam,SB,300\n"
    assert load(program, text, ignored=["species"]).created == 1
    longer = text + "S2,2024-05-02,Dam,STB,310\n"
    report = load(program, longer, ignored=["species"])
    assert (report.created, report.unchanged) == (1, 1)
    assert report.defaults["species"] == {"value": "Striped Bass", "rows": 1}
