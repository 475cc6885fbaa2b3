"""A sheet comes back after the office has voided, moved or relabelled what it made."""

import pytest

from fieldlog.core.models import Species
from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import counts, load
from tests.support.later_work import catch, corrects, enters, fish_of, state, undo_import
from tests.support.records import add, change, current, void

FISH = "sample,species,length_mm,weight_g\nA,Gar,300,350\nA,Gar,520,210\n"
TWINS = "sample,length_mm\nA,300\nA,300\n"
FLAT = "date,site,effort_s,length_mm\n" + "".join(
    f"2024-05-01,Dam,600,{mm}\n" for mm in (300, 410, 520)
)
LABELLED = "sample,date,site,effort_s,length_mm\n" + "".join(
    f"1,2024-05-01,Dam,600,{mm}\n" for mm in (300, 410, 520)
)


@pytest.fixture
def sampled(program):
    for label in "AB":
        add(program, "samples", sample=label, date="2024-05-01", site="Dam", effort_s=600)
    return program


def first(program, text):
    return load(program, text, name="first.csv", kind="fish")


def again(program, text, replaces=True, **options):
    return load(program, text, kind="fish", replaces=["first.csv"] * replaces, **options)


def samples():
    live = Sample.objects.filter(voided_at=None).order_by("name")
    return [(s.name, s.effort_s, s.fish.filter(voided_at=None).count()) for s in live]


def with_sex(text):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},sex", *(f"{row},F" for row in rows)])


@pytest.mark.parametrize("replaces", [False, True])
@pytest.mark.parametrize(
    "text",
    [with_sex(FISH), FISH.replace(",210", ",2100"), FISH.replace("Gar", "Longnose Gar")],
    ids=["a new column", "a corrected weight", "a new name"],
)
def test_a_voided_fish_is_not_made_again(sampled, text, replaces):
    first(sampled, FISH)
    void(fish_of(520))
    change(Species.objects.get(name="Gar"), name="Longnose Gar")

    report = again(sampled, text, replaces)

    assert (catch(), Fish.objects.count()) == ([300], 2)
    if replaces or "Longnose" in text:
        assert "They stay void" in " ".join(report.warnings)
        assert counts(again(sampled, text, replaces=False)) == (0, 0, 2)
    else:
        assert report.source.asks == "replaces"


@pytest.mark.parametrize("replaces", [False, True])
def test_a_sheet_may_drop_a_voided_fish_and_gain_another(sampled, replaces):
    first(sampled, FISH)
    gone = void(fish_of(520))

    pairs = {str(gone.uuid): "none"} if replaces else {}
    again(sampled, FISH.replace("520,210", "150,40"), replaces, pairs=pairs)

    assert catch() == [150, 300]


@pytest.mark.parametrize("which", ["pk", "-pk"])
def test_a_double_entry_mended_here_and_in_the_sheet_leaves_one_fish(sampled, which):
    first(sampled, TWINS)
    void(Fish.objects.order_by(which)[0])

    assert not again(sampled, "sample,length_mm\nA,300\n").refused
    assert catch() == [300]


@pytest.mark.parametrize("which", ["pk", "-pk"])
@pytest.mark.parametrize("text", [TWINS, "sample,length_mm\nB,300\nA,300\n"])
def test_one_of_two_equal_fish_stays_where_it_was_moved(sampled, which, text):
    first(sampled, TWINS)
    corrects("crew", Fish.objects.order_by(which)[0], sample="B")

    assert counts(again(sampled, text)) == (0, 0, 2)
    assert samples() == [("A", 600, 1), ("B", 600, 1)]


def test_a_fish_that_was_moved_is_corrected_where_it_is(sampled):
    first(sampled, FISH)
    corrects("crew", fish_of(520), sample="B")
    corrected = FISH.replace(",210", ",2100")

    assert again(sampled, corrected, replaces=False).source.asks == "replaces"
    report = again(sampled, corrected)

    assert catch("weight_g", "sample__name") == [(300, 350, "A"), (520, 2100, "B")]
    assert "keeps its sample, changed by crew-river" in report.warnings[0]


@pytest.mark.parametrize("which", ["pk", "-pk"])
@pytest.mark.parametrize(("row", "aged"), [("2", 380), ("3", 300)])
def test_the_user_says_which_of_two_equal_fish_has_the_envelope(sampled, which, row, aged):
    first(sampled, TWINS)
    fish = corrects("crew", Fish.objects.order_by(which)[0], envelope="E1")
    corrected = "sample,length_mm\nA,380\nA,300\n"

    (asked,) = again(sampled, corrected).source.unsure
    assert (asked["id"], {one["row"] for one in asked["rows"]}) == (str(fish.uuid), {2, 3})
    again(sampled, corrected, pairs={asked["id"]: row})

    assert (catch(), current(fish).length_mm) == ([300, 380], aged)


def test_equal_fish_that_all_keep_their_rows_raise_no_question(sampled):
    first(sampled, TWINS)
    corrects("crew", Fish.objects.first(), envelope="E1")

    assert counts(again(sampled, f"{TWINS}A,380\n")) == (1, 0, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "old", "new", "label"),
    [
        (FLAT, "05-01", "05-02", "2024-05-02 Dam"),
        (FLAT, "Dam", "Ramp", "2024-05-01 Ramp"),
        (LABELLED, "\n1,", "\n7,", "7"),
    ],
)
def test_a_mended_date_site_or_label_corrects_the_sample(program, text, old, new, label):
    first(program, text)
    corrects("crew", Sample.objects.get(), effort_s=900)
    corrects("crew", fish_of(410), envelope="E1")
    before = state(program)

    report = again(program, text.replace(old, new).replace("520", "502"))

    assert samples() == [(label, 900, 3)]
    assert catch("envelope") == [(300, ""), (410, "E1"), (502, "")]
    undo_import(report)
    assert state(program) == before


def test_the_old_sheet_does_not_bring_back_a_mended_sample(program):
    first(program, FLAT)
    again(program, FLAT.replace("05-01", "05-02"))

    assert counts(again(program, FLAT, replaces=False)) == (0, 0, 3)
    assert samples() == [("2024-05-02 Dam", 600, 3)]


@pytest.mark.parametrize(
    ("answer", "left"),
    [
        ("3", [("2024-05-02 Ramp", 900, 3)]),
        ("none", [("2024-05-01 Dam", 900, 3), ("2024-05-02 Ramp", 600, 3)]),
    ],
)
def test_a_worked_on_sample_is_asked_about_and_never_left_empty(program, answer, left):
    first(program, FLAT)
    corrects("crew", Sample.objects.get(), effort_s=900)
    elsewhere = FLAT.replace("05-01,Dam", "05-02,Ramp")

    (asked,) = again(program, elsewhere).source.unsure
    assert "effort (s) changed by crew-river" in asked["work"]
    again(program, elsewhere, pairs={asked["id"]: answer})

    assert samples() == left


def test_a_sample_that_is_no_longer_listed_stays_whole_or_goes_whole(program):
    first(program, f"{FLAT}2024-05-01,Ramp,600,250\n")
    corrects("crew", fish_of(410), envelope="E1")
    rest = "date,site,effort_s,length_mm\n2024-05-01,Ramp,600,250\n"

    assert "stays, with its fish" in " ".join(again(program, rest).warnings)
    assert catch() == [250, 300, 410, 520]
    again(program, rest, discard_later_work=True)
    assert samples() == [("2024-05-01 Ramp", 600, 1)]


@pytest.mark.parametrize("replaces", [False, True])
def test_a_relabelled_sample_takes_its_sheets_corrections(program, replaces):
    first(program, LABELLED)
    corrects("analyst", Sample.objects.get(), sample="2024-1")

    again(program, f"{LABELLED}1,2024-05-01,Dam,600,250\n".replace("600", "700"), replaces)

    assert samples() == [("2024-1", 700, 4)]


def test_next_years_sheet_may_use_a_label_that_was_given_up(program):
    first(program, LABELLED)
    corrects("analyst", Sample.objects.get(), sample="2024-1")

    again(program, LABELLED.replace("2024", "2025").replace("410", "2").replace("520", "3"), False)

    assert samples() == [("1", 600, 3), ("2024-1", 600, 3)]


@pytest.mark.parametrize("text", [LABELLED, with_sex(LABELLED)])
@pytest.mark.parametrize("replaces", [False, True])
def test_a_voided_sample_stays_void(program, text, replaces):
    first(program, LABELLED)
    void(Sample.objects.get())

    report = again(program, f"{text.strip()}\n2,2024-05-02,Dam,600,250", replaces)

    assert samples() == [("2", 600, 1)]
    assert "“1” was voided" in " ".join(report.warnings)


def test_other_fish_under_a_voided_label_are_another_sample(program):
    first(program, LABELLED)
    void(Sample.objects.get())

    again(program, LABELLED.replace("300", "301").replace("410", "411"), replaces=False)

    assert catch() == [301, 411, 520]


def test_a_mended_label_in_a_sheet_of_samples_is_asked_about(program):
    text = "sample,date,site,effort_s\nA1,2024-05-01,Dam,600\n"
    made = load(program, text)
    enters("crew", program, "fish", sample="A1", length_mm=300)

    (asked,) = load(program, text.replace("A1", "A7"), replaces=[made.number]).source.unsure
    load(program, text.replace("A1", "A7"), replaces=[made.number], pairs={asked["id"]: "2"})

    assert samples() == [("A7", 600, 1)]


@pytest.mark.parametrize("code", ["tag", "envelope"])
def test_swapped_codes_do_not_move_later_work_to_the_other_fish(sampled, code):
    text = f"sample,length_mm,weight_g,{code}\nA,300,350,{{}}\nA,620,2600,{{}}\n"
    first(sampled, text.format("X1", "X2"))
    small, large = corrects("crew", fish_of(300), sex="female"), fish_of(620)
    swapped = text.format("X2", "X1")

    assert again(sampled, swapped, replaces=False).source.asks == "replaces"
    assert again(sampled, swapped).source.asks == "pairs"
    again(sampled, swapped, pairs={str(small.uuid): "2", str(large.uuid): "3"})

    assert catch(code, "sex") == [(300, "X2", "female"), (620, "X1", "")]


@pytest.mark.parametrize("day", ["05-01", "05-03"])
@pytest.mark.parametrize("replaces", [False, True])
def test_two_samples_that_the_office_joined_stay_one(program, day, replaces):
    text = f"{LABELLED}2,2024-05-02,Weir,600,250\n"
    first(program, text)
    for length in (300, 410, 520):
        change(fish_of(length), sample="2")
    void(Sample.objects.get(name="1"))

    assert not again(program, text.replace("05-01", day), replaces).refused
    assert samples() == [("2", 600, 4)]


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (LABELLED, "\n1,", "\n7,"),
        (f"{FLAT}2024-06-02,Weir,600,250\n", "05-01", "05-03"),
        (f"{FLAT}2024-06-02,Weir,600,250\n", "Dam", "Ramp"),
    ],
)
def test_a_mended_label_date_or_site_is_not_added_unasked(program, text, old, new):
    made, mended = first(program, text), text.replace(old, new)

    assert f"--replaces {made.number}" in again(program, mended, False).errors[0].message
    assert again(program, mended, False, overlap="new").created == 3


def test_an_old_sheet_leaves_what_a_replacing_one_corrected(program):
    first(program, FLAT)
    again(program, FLAT.replace("05-01", "05-03"))

    report = again(program, f"{FLAT}2024-05-01,Dam,600,250\n", replaces=False)

    assert (samples(), Sample.objects.get().date.day) == ([("2024-05-03 Dam", 600, 4)], 3)
    assert "keeps its date" in " ".join(report.warnings)


def test_a_plain_sheet_follows_a_relabelled_sample_only_by_its_fish(sampled):
    first(sampled, FISH)
    corrects("analyst", Sample.objects.get(name="A"), sample="A1")

    assert again(sampled, "sample,length_mm\nA,150\n", replaces=False).refused
    again(sampled, f"{FISH}A,Gar,150,40\n", replaces=False)

    assert samples() == [("A1", 600, 3), ("B", 600, 0)]


def test_a_sample_that_loses_its_catch_is_named(sampled):
    first(sampled, FISH)
    assert "“A” is left with no fish" in again(sampled, FISH.replace("\nA", "\nB")).warnings[0]

    made = load(sampled, LABELLED)
    corrects("crew", Sample.objects.get(name="1"), effort_s=900)
    assert "“1” keeps none of 3 rows" in undo_import(made)[-1]
