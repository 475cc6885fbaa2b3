import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from fieldlog.core.errors import RefusedError
from fieldlog.hatchery.models import Genetics
from fieldlog.lab.models import Specimen
from tests.support.once import built_once
from tests.support.records import add, add_all, change, flags, make_program, void

HATCHERY = "/programs/river/hatchery/"
BOX = "?name=2014%2FA"


@pytest.fixture
@built_once
def fish(program):
    add(program, "samples", sample="S1", date="2014-05-01", site="Dam", effort_s=600)
    labels = [{"vial": "V1", "envelope": "E1"}, {"vial": "V2", "envelope": "V2"}, {"vial": "=V3"}]
    return add_all(program, "fish", [{"sample": "S1", "length_mm": 500, **one} for one in labels])


@pytest.fixture
def lab(fish, page_as):
    return page_as("lab")


def send(client, vials, shipment="2014/A"):
    form = {"shipment": shipment, "lab": "<b>Lab</b>", "sent_on": "2014-06-01", "vials": vials}
    return client.post(f"{HATCHERY}send/", form, follow=True)


def upload(client, text):
    sheet = SimpleUploadedFile("results.csv", text.encode())
    return client.post(f"{HATCHERY}shipment/{BOX}", {"file": sheet}, follow=True).text


def waiting(client):
    return client.get(f"{HATCHERY}send/").context["form"]["vials"].value().split()


def results():
    return dict(Genetics.objects.values_list("specimen__name", "parentage"))


def known_ages():
    return dict(Specimen.objects.exclude(known_age=None).values_list("name", "known_age"))


@pytest.mark.slow
def test_clips_go_out_on_a_manifest_that_comes_back_filled_in(lab):
    assert waiting(lab) == ["=V3", "V1", "V2"]
    page = send(lab, "v1\r\n=V3\r\nV9\r\nV1").text
    assert "3 clips recorded as sent" in page
    assert "No fish has these labels yet: V9." in page
    assert "<b>Lab</b>" not in page
    assert waiting(lab) == ["V2"]

    manifest = b"".join(lab.get(f"{HATCHERY}manifest.csv{BOX}").streaming_content).decode()
    header, third, first, ninth = manifest.splitlines()
    assert third == "'=V3,Striped Bass,2014-05-01,Dam,500,,,,,,"
    filled = [header, third[:-4] + "failed,,,,", first[:-4] + "Hatchery,2010,F1,,", ninth]
    for changed in ("2 results saved", "0 results saved"):
        assert changed in upload(lab, "\r\n".join(filled))

    assert results() == {"V1": "hatchery", "=V3": "failed", "V9": ""}
    assert "1 awaited" in lab.get(HATCHERY).text


def test_a_clip_goes_again_only_if_it_failed(lab):
    send(lab, "V1")
    assert "has already gone in “2014/A”" in send(lab, "V2\nV1", "B").text
    assert results() == {"V1": ""}

    upload(lab, "specimen;parentage\nV1;failed")
    send(lab, "V1", "B")
    assert Genetics.objects.values_list("shipment", "parentage").get() == ("B", "")


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("V7,hatchery,", "Row 3: “V7” is not in this shipment"),
        ("v1,wild,", "Row 3: “v1” is listed twice"),
        ("V2,maybe,", "Row 3: parentage: “maybe” is not one of"),
        ("V2,wild,2010", "Row 3: year_class: Only a match"),
        ("V2,,2010", "Row 3: parentage: A value is required"),
        ("V2,wild,\n" * 2000, "the limit is 2,000"),
    ],
    ids=range(6),
)
def test_one_bad_row_refuses_the_results(lab, rest, cause):
    send(lab, "V1\nV2")
    assert cause in upload(lab, f"specimen,parentage,year_class\nV1,hatchery,2010\n{rest}")
    assert results() == {"V1": "", "V2": ""}


def test_only_the_lab_and_the_office_send_clips(lab, page_as):
    send(lab, "V1")
    crew, outsider = page_as("crew"), page_as("manager", of=make_program("coast"))
    for address in (HATCHERY, f"{HATCHERY}shipment/{BOX}", f"{HATCHERY}manifest.csv{BOX}"):
        assert (crew.get(address).status_code, outsider.get(address).status_code) == (200, 404)
    assert send(crew, "V2").status_code == 403
    assert crew.post(f"{HATCHERY}shipment/{BOX}").status_code == 403
    assert lab.get(f"{HATCHERY}shipment/?name=%00").status_code == 404


def test_parentage_gives_both_specimens_of_a_fish_a_known_age(program, fish):
    result = add(program, "genetics", specimen="V1", parentage="hatchery", dam="F1")
    assert known_ages() == {}

    add(program, "broodstock", label="F1", year_class=2010)
    assert known_ages() == {"V1": 4, "E1": 4}

    change(fish[0].sample, date="2015-05-01")
    assert known_ages() == {"V1": 5, "E1": 5}

    change(Specimen.objects.get(name="E1"), known_age=7)
    change(result, specimen="V2")
    assert known_ages() == {"E1": 7, "V2": 5}

    void(result)
    assert known_ages() == {"E1": 7}


def test_a_result_that_arrives_before_its_fish_dates_it_later(program, fish):
    add(program, "genetics", specimen="V8", parentage="hatchery", year_class=2011)
    add(program, "fish", sample="S1", vial="V8", envelope="E8")
    assert known_ages() == {"V8": 3, "E8": 3}


def test_a_result_that_cannot_be_is_flagged(program, fish):
    parent = add(program, "broodstock", label="F1", year_class=2010)
    result = add(program, "genetics", specimen="V1", parentage="h", dam="F1", year_class=2015)
    assert (flags(result), known_ages()) == (["caught_before_hatching", "parents_differ"], {})

    change(result, year_class=2011)
    change(parent, year_class=2011)
    assert flags(result) == []


def test_a_stocking_is_not_entered_twice_or_before_it_hatched(program):
    stocking = {"date": "2014-11-20", "year_class": 2014, "count": 900}
    add(program, "stockings", **stocking, stage="Phase II")
    for fields, cause in (({"stage": "phase ii"}, "already"), ({"year_class": 2041}, "hatched")):
        with pytest.raises(RefusedError, match=cause):
            add(program, "stockings", **{**stocking, **fields})


def test_vials_can_be_listed_with_commas_or_spaces(program, lab):
    add(program, "fish", sample="S1", vial="Box 2, V4")
    assert "5 clips recorded" in send(lab, "V7, V8\nV1 V2\nbox 2, v4").text
    send(lab, "V9", "2014/a")
    assert set(results()) == {"V7", "V8", "V1", "V2", "Box 2, V4", "V9"}
    assert set(Genetics.objects.values_list("shipment", flat=True)) == {"2014/A"}


@pytest.mark.slow
@pytest.mark.parametrize("second", ["failed", "no_match"])
def test_sending_a_clip_again_leaves_its_first_shipment_as_it_was(lab, second):
    def first_shipment():
        totals = lab.get(f"{HATCHERY}shipment/{BOX}").context["totals"]
        manifest = b"".join(lab.get(f"{HATCHERY}manifest.csv{BOX}").streaming_content)
        return {**totals, "latest": None}, manifest.decode()

    send(lab, "V1\nV2")
    upload(lab, f"specimen,parentage\nV1,failed\nV2,{second}")
    before = first_shipment()
    send(lab, "V1\nV2" if second == "failed" else "V1", "B")
    change(Genetics.objects.get(specimen__name="V1"), parentage="hatchery", year_class=2010)

    assert (first_shipment(), before[0]["clips"]) == (before, 2)
    assert "0 results saved" in upload(lab, before[1])
    assert "went again in “B”" in upload(lab, "specimen,parentage\nV1,wild")
    assert results()["V1"] == "hatchery"


def test_a_match_is_corrected_to_no_match_and_loses_its_parents(program, lab):
    send(lab, "V1\nV2")
    upload(lab, "specimen,parentage,year_class,dam\nV1,hatchery,2010,F1\nV2,hatchery,2010,F1")
    change(Genetics.objects.get(specimen__name="V1"), parentage="no_match")
    assert "1 result saved" in upload(lab, "specimen,parentage,year_class\nV2,no_match,2010")
    stored = set(Genetics.objects.values_list("parentage", "year_class", "dam"))
    assert (stored, known_ages()) == ({("no_match", None, "")}, {})
