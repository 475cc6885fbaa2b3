import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from PIL import Image

from fieldlog.core.errors import RefusedError
from fieldlog.lab import photos
from fieldlog.lab.models import GonadPhoto, GonadStage, LabProtocol
from tests.support.records import add, change, current, flags, make_program

LAB = "/programs/river/lab/"


@pytest.fixture
def scales(program, page_as):
    for _ in range(2):
        page_as("manager").post(f"{LAB}setup/flounder-scales/")
    add(program, "maturity-scales", scale="macroscopic", stage="Milt", number=2, sex="m", mature=1)


def test_only_a_manager_sets_the_protocol_and_the_scales(program, scales, page_as):
    protocol = {"second_read_pct": 35, "maturity_months": [11, 10], "birth_date": "2-1"}
    for address in ("setup/", "setup/flounder-scales/"):
        assert page_as("lab").post(LAB + address, protocol).status_code == 403

    page = page_as("manager").post(f"{LAB}setup/", protocol, follow=True)

    saved = LabProtocol.of(program)
    assert (saved.second_read_pct, saved.maturity_months) == (35, [10, 11])
    assert saved.birth_date == "02-01"
    assert "20 → 35" in page.text
    ovaries = GonadStage.objects.filter(sex="female")
    assert [ovaries.filter(scale=s).count() for s in ("macroscopic", "histological")] == [6, 7]


@pytest.mark.parametrize(
    ("typed", "sex", "stage"),
    [
        ("running RIPE", None, "Running ripe"),
        (3, None, "Fully developed"),
        (2, "f", "Developing"),
        (2, "m", "Milt"),
        ("Mature", "m", "mature"),
        ("Immature", "m", "immature"),
    ],
)
def test_a_stage_is_given_by_name_or_number(program, scales, typed, sex, stage):
    gonad = add(program, "gonads", specimen="E1", macroscopic_stage=typed, sex=sex)

    assert (gonad.macroscopic_stage, flags(gonad.specimen)) == (stage, [])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"macroscopic_stage": "ripe"}, "not on the macroscopic scale"),
        ({"macroscopic_stage": 2}, "could be any of: Developing, Milt"),
        ({"macroscopic_stage": "Spent", "sex": "m"}, "ovaries, but the fish is male"),
        ({"macroscopic_stage": "Milt", "histological_stage": 5}, "ovaries, but the fish is male"),
        ({"macroscopic_stage": 4, "gonad_weight_g": 900, "weight_kg": 0.8}, "fish of 800 g"),
    ],
)
def test_impossible_stagings_are_refused(program, scales, fields, cause):
    with pytest.raises(RefusedError, match=cause):
        add(program, "gonads", specimen="E1", **fields)


def test_an_ovary_sexes_its_fish_until_the_stage_is_corrected(program, scales):
    gonad = add(program, "gonads", specimen="E1", macroscopic_stage="Spent")
    assert current(gonad).specimen.sex == "female"

    with pytest.raises(RefusedError, match="but the fish is male"):
        change(gonad.specimen, sex="m")
    assert current(change(gonad, macroscopic_stage="Milt")).specimen.sex == "male"


def test_a_catch_that_arrives_later_and_rules_the_gonad_out_is_kept_and_flagged(program, scales):
    gonad = add(program, "gonads", specimen="E1", macroscopic_stage="Spent", gonad_weight_g=90)
    add(program, "samples", sample="S1", date="2024-10-05", site="Dam")
    fish = add(program, "fish", sample="S1", envelope="E1", sex="m")
    assert flags(gonad.specimen) == ["impossible_gonad"]

    change(fish, sex="f", weight_g=80)
    assert flags(gonad.specimen) == ["impossible_gonad"]
    change(fish, weight_g=800)
    assert flags(gonad.specimen) == []


def picture(file_format, size=(3000, 30), **options):
    data = io.BytesIO()
    Image.new("RGB", size, "orange").save(data, file_format, **options)
    return data.getvalue()


@pytest.fixture
def upload(program, page_as):
    gonad = add(program, "gonads", specimen="E1", macroscopic_stage="mature")

    def post(data, role="lab"):
        photo = SimpleUploadedFile("ovary.jpg", data, "image/jpeg")
        return page_as(role).post(
            f"{LAB}gonads/{gonad.uuid}/photos/", {"photo": photo}, follow=True
        )

    return post


@pytest.mark.slow
def test_a_photo_is_redrawn_and_served_only_to_members(upload, page_as):
    page = upload(picture("JPEG", comment=b"kept out") + b"<script>")
    address = f"{LAB}photos/{GonadPhoto.objects.get().pk}/"

    served = page_as("crew").get(address)
    assert address in page.text
    assert (served["Content-Type"], Image.open(io.BytesIO(served.content)).size) == (
        "image/jpeg",
        (2400, 24),
    )
    assert b"<script>" not in served.content
    assert b"kept out" not in served.content
    assert Client().get(address).status_code == 302
    outsider = page_as("manager", of=make_program("other"))
    assert [outsider.get(address.replace("river", s)).status_code for s in ("river", "other")] == [
        404,
        404,
    ]
    assert upload(picture("PNG"), role="crew").status_code == 403
    assert page_as("crew").post(f"{address}remove/").status_code == 403
    page_as("lab").post(f"{address}remove/")
    assert page_as("lab").get(address).status_code == 404


@pytest.mark.slow
def test_what_is_no_photo_or_too_much_is_refused(upload, monkeypatch):
    for data in (b"<svg></svg>", picture("JPEG")[:700], picture("PNG")[:90], picture("GIF")):
        assert "not a whole JPEG" in upload(data).text
    assert "limit of 10 MB" in upload(bytes(photos.MOST_BYTES + 1)).text
    monkeypatch.setattr(photos, "MOST_PER_GONAD", 0)
    assert "Remove one first" in upload(picture("WEBP")).text
    monkeypatch.setattr(photos, "MOST_PIXELS", 1000)
    assert "million pixels" in upload(picture("PNG")).text
    assert not GonadPhoto.objects.exists()


@pytest.mark.parametrize("white", [65535, 4095, 255])
def test_a_16_bit_grey_photo_keeps_its_greys(upload, white):
    image, data = Image.new("I;16", (6000, 8)), io.BytesIO()
    for left, level in ((2000, white // 5), (4000, white)):
        image.paste(Image.new("I;16", (2000, 8), level), (left, 0))
    image.save(data, "PNG")
    upload(data.getvalue())
    kept = Image.open(io.BytesIO(photos.as_jpeg(SimpleUploadedFile("a.png", data.getvalue()))))
    assert GonadPhoto.objects.exists()
    greys = [kept.getpixel((x, 1))[0] for x in (400, 1200, 2000)]
    assert greys == pytest.approx([0, 51, 255], abs=2)


def test_what_is_transparent_in_a_photo_is_white():
    data = io.BytesIO()
    Image.new("LA", (8, 8), (0, 0)).save(data, "PNG")
    kept = photos.as_jpeg(SimpleUploadedFile("a.png", data.getvalue()))
    assert Image.open(io.BytesIO(kept)).getpixel((4, 4)) == (255, 255, 255)
