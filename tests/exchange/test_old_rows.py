"""A sheet comes back with another column or spelling, after the office has worked on its rows."""

import pytest

from fieldlog.core.models import Sector
from fieldlog.core.write.writing import writing
from fieldlog.exchange.models import FilePart, Import
from fieldlog.hotline import erasure
from fieldlog.hotline.models import Angler
from fieldlog.tagging.models import Release, Return
from tests.hotline.test_anglers import tables_holding
from tests.support.importing import counts, load
from tests.support.later_work import corrects
from tests.support.records import MANAGER, change, void

HEADER = "tag,date,fate,angler_name,sector"
ROW = "A100,2024-06-01,kept,Zed Placeholder,Rec"
WIDER = f"{HEADER},length_mm\n{ROW},500\n"


@pytest.fixture
def catch(program):
    load(program, f"{HEADER}\n{ROW}\n", name="june.csv")
    return Return.objects.get()


@pytest.mark.parametrize("replaces", [[], ["june.csv"]])
def test_a_row_finds_its_return_though_the_tag_was_corrected(program, catch, replaces):
    corrects("hotline", catch, tag="B200")

    assert counts(load(program, WIDER, replaces=replaces)) == (0, 1, 0)
    assert Return.objects.values_list("tag", "length_mm").get() == ("B200", 500)


@pytest.mark.parametrize("sheet", [WIDER, f"{HEADER}\n{ROW}reational\n"])
@pytest.mark.parametrize("replaces", [[], ["june.csv"]])
def test_a_voided_return_stays_void(program, catch, sheet, replaces):
    void(catch)
    change(Sector.objects.get(name="Rec"), name="Recreational")

    report = load(program, sheet, replaces=replaces)

    assert counts(report) == (0, 0, 1)
    assert "They stay void" in " ".join(report.warnings)
    assert not Return.objects.live(program).exists()


@pytest.mark.parametrize("mended", [{"tag": "B200"}, {"angler_name": "Zed Q Placeholder"}])
def test_an_angler_who_was_corrected_and_then_erased_stays_erased(program, catch, mended):
    corrects("hotline", catch, **mended)
    with writing(program, MANAGER) as writer:
        erasure.erase(writer, Angler.objects.filter(name__startswith="Zed").latest("pk"))

    load(program, WIDER)

    assert Return.objects.values_list("angler_name", "length_mm").get() == ("", 500)


def test_the_fish_that_truly_has_a_mistyped_tag_is_another_release(program):
    load(program, "tag,date,length_mm\nA1,2024-04-01,400\n", kind="releases")
    corrects("analyst", Release.objects.get(), tag="A2")

    load(program, "tag,date,length_mm\nA1,2024-04-09,400\n", kind="releases")

    assert sorted(Release.objects.values_list("tag", "date__day")) == [("A1", 9), ("A2", 1)]


def erase_zed(program):
    with writing(program, MANAGER) as writer:
        erasure.erase(writer, Angler.objects.get(name__startswith="Zed"))


def named_anywhere():
    return tables_holding("Zed") or FilePart.objects.exists()


@pytest.mark.parametrize("replaces", [[], ["june.csv"]])
@pytest.mark.parametrize(("old", "new"), [("A100", "B200"), ("06-01", "06-02"), ("Zed", "Zedd")])
def test_a_corrected_sheet_does_not_name_an_erased_angler(program, catch, old, new, replaces):
    erase_zed(program)

    report = load(program, WIDER.replace(old, new), name="zed-placeholder.csv", replaces=replaces)
    for asked in report.source.unsure:
        pairs = {asked["id"]: "2"}
        report = load(program, WIDER.replace(old, new), replaces=replaces, pairs=pairs)

    assert not report.refused
    assert not named_anywhere()
    assert "no copy of the file is kept" in " ".join(report.warnings)
    assert not replaces or Return.objects.live(program).count() == 1


@pytest.mark.parametrize(
    "row", ["B200,2024-06-02,kept,Zed Placeholder,Rec", "A100,2024-06-01,released,Zedd P,Rec"]
)
def test_a_row_that_may_be_an_erased_anglers_waits_for_an_answer(program, catch, row):
    erase_zed(program)
    sheet = f"{HEADER}\n{row}\n"

    if row.startswith("A100"):
        assert load(program, sheet).source.asks == "replaces"
    for asked in load(program, sheet, replaces=["june.csv"]).source.unsure:
        load(program, sheet, replaces=["june.csv"], pairs={asked["id"]: "2"})

    assert not named_anywhere()
    assert str(Return.objects.get()) == ", ".join(row.split(",")[:2])


def test_another_angler_may_have_caught_that_fish_on_that_day(program, catch):
    erase_zed(program)

    load(program, f"{HEADER}\nA100,2024-06-01,released,Ann Example,Rec\n", overlap="new")

    assert Return.objects.latest("pk").angler_name == "Ann Example"


@pytest.mark.parametrize(
    "name", ["zed_placeholder.csv", "PlaceholderZed2024.csv", "tags from Zed.csv", "ZedsTags_zed"]
)
def test_a_file_named_after_its_angler_loses_its_name_in_every_history(program, name):
    load(program, "tag,date,fate\nC3,2024-06-05,kept\n", name="placeholder-zed.csv", kind="returns")
    load(program, "tag,date,fate\nC4,2024-06-05,kept\n", name="ann_placeholder.csv", kind="returns")
    load(program, f"{HEADER}\n{ROW}\nB200,2024-06-03,kept,Ann Example,Rec\n", name=name)

    erase_zed(program)

    assert tables_holding("Zed") == set()
    assert Import.objects.get(erased=False).file_name == "ann_placeholder.csv"


def test_a_file_that_has_the_surname_first_is_deleted(program, catch):
    load(
        program, 'tag,date,fate,notes\nC3,2024-06-05,kept,"with Placeholder, Zed"\n', kind="returns"
    )

    erase_zed(program)

    assert not FilePart.objects.exists()
