"""A sheet comes back with another column or spelling, after the office has worked on its rows."""

import pytest

from fieldlog.core.models import Sector
from fieldlog.core.write.writing import writing
from fieldlog.hotline import erasure
from fieldlog.hotline.models import Angler
from fieldlog.tagging.models import Release, Return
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
