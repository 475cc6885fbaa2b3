import pytest

from analysis.examples import flounder, hotline
from fieldlog.core.models import Sector
from fieldlog.core.write.writing import writing
from fieldlog.hotline import spoken, story
from fieldlog.hotline.models import Angler, Report, Status
from fieldlog.tagging.models import Return
from tests.hotline.desk import HOTLINE, call, call_form, panel, release, returned, rewards
from tests.support.records import (
    MANAGER,
    add,
    analyze,
    change,
    current,
    flags,
    load_example,
    make_program,
)


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        *(
            (day, "2024-07-05")
            for day in ("2024-07-05", "7/5/2024", "7-5-24", "July 5, 2024", "5 jul 2024")
        ),
        *((month, "2024-07") for month in ("2024-07", "7/2024", "July 2024", "Jul. 2024")),
        ("2024", "2024"),
        *((day, "2024-09-05") for day in ("Sept. 5th, 2024", "Thursday the 5th of September 2024")),
    ],
)
def test_dates_as_callers_say_them(program, typed, stored):
    assert spoken.read_date(typed, program) == stored


@pytest.mark.parametrize("typed", ["2/30/2024", "15/7/2024", "last spring", "0024", "724"])
def test_a_date_is_not_guessed(program, typed):
    with pytest.raises(ValueError, match="is not a date"):
        spoken.read_date(typed, program)


@pytest.mark.parametrize("typed", ["7/5", "Sept 5", "29 Feb", "June"])
def test_a_year_is_not_guessed(program, typed):
    with pytest.raises(ValueError, match="needs its year"):
        spoken.read_date(typed, program)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        *((text, ("18", "in")) for text in ('18"', "18”", "18''", "18 in.", "18 Inches")),
        *((text, ("18.5", "in")) for text in ('18½"', "18 1/2 in", "1' 6.5\"", "1 ft 6 1/2 in")),
        ("45cm", ("45", "cm")),
        ("457", ("457", "mm")),
    ],
)
def test_lengths_as_callers_say_them(typed, read):
    assert spoken.read_length_and_unit(typed, "mm") == read


def test_a_mistyped_sector_is_asked_about(program, staff):
    add(program, "sectors", name="Recreational")

    for fish in ({"sector": "Recreatonal"}, {"sector": "Recreatonal", "new_sector": "Charter"}):
        asked = staff.post(f"{HOTLINE}/", call_form(fish)).text
        assert ("Did you mean “Recreational”?" in asked, "fish-0-new_sector" in asked) == (
            True,
            True,
        )
    call(
        staff,
        {"sector": "recreational"},
        {"tag": "A2", "sector": "Charter", "new_sector": "Charter"},
    )

    sectors = Sector.objects.order_by("pk").values_list("name", flat=True)
    assert list(sectors) == ["Recreational", "Charter"]


@pytest.mark.parametrize("slip_is_a_real_tag", [False, True])
@pytest.mark.parametrize(("column", "other"), [("tag2", "tag"), ("tag", "tag2")])
def test_swapped_digits_in_either_of_two_tags(program, staff, column, other, slip_is_a_real_tag):
    release(program, tag2="B1234")
    if slip_is_a_real_tag:
        release(program, "B1324")
    fish = {column: "B1324", other: "A100"}

    told = panel(staff, **fish)
    call(staff, fish)

    assert (f'data-set-{column}="B1234"' in told, "Two characters swapped" in told) == (True, True)
    assert f'name="{column}" value="B1234"' in staff.get(f"{HOTLINE}/unmatched/").text
    staff.post(f"{HOTLINE}/unmatched/{Return.objects.get().uuid}/", {column: "B1234"})
    assert rewards() == [("A100", 100, "owed"), ("B1234", 100, "owed")]


def test_distance():
    # A quarter of a great circle is π/2 × 6,371.0088 km; one degree along 60° N is about half of
    # one along the equator.
    assert story.great_circle_km((0, 10), (90, 0)) == pytest.approx(10_007.557, abs=0.001)
    assert story.great_circle_km((60, 179.5), (60, -179.5)) == pytest.approx(55.597, abs=0.001)


def test_the_certificate_spells_a_tag_as_it_was_released(program, staff):
    release(program, tag="RD-1020")
    call(staff, {"tag": "rd 1020", "tag2": "zz 9"})

    page = staff.get(f"{HOTLINE}/certificates/{Return.objects.get().uuid}/").text

    assert "tags <strong>RD-1020</strong> and <strong>zz 9</strong>." in page


@pytest.mark.parametrize(
    ("contact", "lacks"),
    [({}, []), ({"name": ""}, ["Needs a name"]), ({"address": ""}, ["No address"])],
)
def test_a_saved_call_says_what_its_reward_still_needs(program, staff, contact, lacks):
    release(program)

    page = call(staff, **contact)

    assert [words for words in ("Needs a name", "No address") if words in page] == lacks


def test_the_caller_hears_the_fishs_story_before_and_after_the_save(program, staff):
    add(program, "sites", name="Dam", latitude=35, longitude=-78)
    add(program, "sites", name="Bend", latitude=36, longitude=-78)
    release(program, site="Dam", length_mm=406.4)
    fish = {"tag": "a 100", "date": "6/1/24", "place": "bend", "length": "18 1/2"}
    fish |= {"place_precision": "nearby", "sector": "Sound", "gear": "Gig", "tag_fate": "cut_off"}

    pages = [panel(staff, **fish), call(staff, fish)]
    catch = Return.objects.get()
    pages.append(staff.get(f"{HOTLINE}/certificates/{catch.uuid}/").text)

    for page in pages:
        for fact in ("Striped Bass", "1 April 2024", "61 days", "about 69 mi (111 km)", "2.5 in"):
            assert fact in page
    assert "Reward $100" in pages[0]
    assert (catch.length_mm, catch.gear, catch.tag_fate) == (469.9, "Gig", "cut_off")
    assert (catch.place_precision, catch.sector.name, catch.latitude) == ("nearby", "Sound", None)


def test_nothing_is_told_that_is_not_known(program, staff):
    release(program, length_mm=400, length_type="fork")

    told = panel(
        staff, tag="A100", date="3/2024", length="450", length_unit="mm", length_type="total"
    )

    assert "before its release" in told
    assert not [label for label in ("At large", "Growth", "distance") if label in told]


def test_a_call_is_saved_whole_or_not_at_all_and_keeps_what_was_typed(program, staff):
    refused = staff.post(f"{HOTLINE}/", call_form({}, {"tag": "A2", "length": "l8"}))

    assert [list(errors) for errors in refused.context["catches"].errors] == [[], ["length"]]
    assert 'value="l8"' in refused.text
    assert (Return.objects.count(), Angler.objects.count()) == (0, 0)

    call(staff, {}, {"tag": "A2", "length": "450", "length_unit": "mm"}, {"tag": "", "fate": ""})
    assert [line.tag_return.length_mm for line in Report.objects.get().lines.order_by("pk")] == [
        None,
        450,
    ]


def test_a_call_needs_a_fish_and_takes_twenty_at_most(program, staff):
    for fish in ([], [{"tag": ""}], [{"tag": f"A{n}"} for n in range(21)]):
        assert "Not saved" in staff.post(f"{HOTLINE}/", call_form(*fish)).text
    assert not Return.objects.exists()


def test_a_caller_can_stay_nameless(program, staff):
    assert "The angler is not known" in call(staff, name="", phone="", address="")


def test_another_programs_tag_is_suggested_without_showing_its_release(program, staff):
    release(make_program("coast"), site="Secret Reef")

    pages = [panel(staff, tag="A100"), panel(staff, tag="A100", released_by="coast")]
    pages.append(call(staff, {"released_by": "coast"}))

    assert 'data-set-released_by="coast"' in pages[0]
    assert not [page for page in pages if "Secret Reef" in page]
    assert rewards("program__slug", "issuer__slug") == [("river", "coast")]


def test_a_program_sees_and_sends_back_what_another_counted_in_it(program, staff, page_as):
    coast = make_program("coast")
    release(program)
    catch = returned(coast, released_by="river", place="Secret Reef", notes="Secret note")
    own = returned(coast, tag="B1")
    back = f"{HOTLINE}/attributed/coast/{catch.uuid}/"

    listed = staff.get(f"{HOTLINE}/attributed/").text
    assert "From other programs" in staff.get(f"{HOTLINE}/").text
    assert (back in listed, "$100, owed" in listed) == (True, True)
    assert not [text for text in ("Placeholder Angler", "Secret", str(own.uuid)) if text in listed]
    assert page_as("analyst").post(back).status_code == 403
    assert staff.post(f"{HOTLINE}/attributed/coast/{own.uuid}/").status_code == 404

    assert "no longer counts here" in staff.post(back, follow=True).text
    assert (current(catch).encounter.individual, rewards()) == (None, [])
    theirs = page_as("hotline", coast).get("/programs/coast/hotline/unmatched/").text
    assert "“river” sent this back" in theirs
    change(catch, tag="A101")
    assert flags(catch) == ["unmatched_tag"]


def test_a_flagged_return_waits_in_its_queue_until_accepted(program, staff):
    release(program)
    early, unknown = returned(program, date="2023-06-01"), returned(program, tag="UNKNOWN77")
    queue = staff.get(f"{HOTLINE}/flagged/").text
    assert ("before the release" in queue, "UNKNOWN77" in queue) == (True, False)

    for catch in (early, unknown):
        staff.post(f"{HOTLINE}/flagged/{catch.uuid}/")

    assert (flags(early), flags(unknown)) == ([], ["unmatched_tag"])


@pytest.mark.slow
def test_the_example_fills_the_pages_and_leaves_the_published_f(page_as):
    program = load_example(flounder.EXAMPLE)
    with writing(program, MANAGER) as writer:
        hotline.write(writer)

    fit = analyze(program, "tag-mortality", **flounder.EXAMPLE.analyses[0].settings)

    assert [f.value for f in fit.named("F")] == pytest.approx([0.5402, 1.584], abs=5e-5)
    assert not Return.objects.filter(tag=flounder.TAG_AT_LARGE).exists()
    assert {status for (status,) in rewards("status")} == set(Status.values) - {"declined"}
    desk = page_as("hotline", of=program).get("/programs/flounder/hotline/")
    assert [count for _, _, count in desk.context["sections"]] == [0, 1, 1, 1, 0, 0]


def test_a_call_is_reported_today_unless_the_desk_says_when(program, staff):
    call(staff, {}, {"tag": "A101", "reported_on": "7/15/24"})

    days = Return.objects.order_by("tag").values_list("reported_on", flat=True)
    assert [str(day) for day in days] == [str(program.today()), "2024-07-15"]


@pytest.mark.parametrize(
    ("typed", "said"),
    [("5/31/24", "before the fish was caught"), ("2190-01-01", "future"), ("7/2024", "the day")],
)
def test_the_desk_refuses_an_impossible_date_reported(staff, typed, said):
    assert said in staff.post(f"{HOTLINE}/", call_form({"reported_on": typed})).text
    assert not Return.objects.exists()
