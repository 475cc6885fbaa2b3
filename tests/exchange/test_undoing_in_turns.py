"""A large undoing works by sets and in turns, and ends as one done a record at a time would."""

import random

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Revision
from fieldlog.exchange.jobs import undoing, unfinished
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.uploads import privacy
from fieldlog.lab.models import Specimen
from fieldlog.sampling.models import Sample
from fieldlog.tagging.models import Encounter
from tests.support.importing import load
from tests.support.later_work import catch, corrects, enters, fish_of, state, undo_import
from tests.support.records import add, change, on_records
from tests.support.turns import KilledError, in_turns_of

HEADER = "sample,date,site,effort_s,length_mm,tag,envelope\n"
RETURN = {"date": "2024-06-01", "fate": "released", "angler_name": "Zed Placeholder"}


def sheet(lengths, site="Dam"):
    """Four fish to a sample. Every second has a tag, and every third an envelope."""
    return HEADER + "".join(
        f"S{n // 4},2024-05-01,{site},600,{n},{f'T{n}' * (n % 2 == 0)},{f'E{n}' * (n % 3 == 0)}\n"
        for n in lengths
    )


def after_the_first(act):
    return lambda ended: ended == 1 and act()


def outcome(program, report, act):
    """What `act` leaves, which is then thrown away."""
    with transaction.atomic():
        act()
        batch = Import.objects.get(pk=report.number)
        assert (batch.state, batch.is_partial) == (State.UNDONE, False)
        found = state(program), sorted(batch.report["undo_notes"]), sorted(batch.report)
        transaction.set_rollback(True)
    return found


def corrected_and_worked_on(program, seed):
    """A sheet moves an earlier one's samples, drops fish and adds more. Colleagues work on it."""
    draw = random.Random(seed)
    first = load(program, sheet(range(300, 312)))
    lengths = sorted([*draw.sample(range(300, 312), 9), *range(312, 324)])
    report = load(program, sheet(lengths, site="Bend"), replaces=[first.number])
    assert (report.errors, report.created, report.voided) == ([], 12, 3)
    for length in draw.sample(lengths, 3):
        corrects("crew", fish_of(length), weight_g=400)
    enters("hotline", program, "returns", tag=f"T{draw.randrange(312, 324, 2)}", **RETURN)
    label = f"E{draw.randrange(312, 324, 3)}"
    enters("lab", program, "age-reads", specimen=label, reader="A", age=4)
    enters("crew", program, "fish", sample=f"S{draw.randrange(78, 81)}", length_mm=500)
    return report


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "discards"), [(1, False), (2, True)])
def test_sets_and_turns_end_as_one_record_at_a_time_does(program, monkeypatch, seed, discards):
    report = corrected_and_worked_on(program, seed)

    def act():
        undo_import(report, discard_later_work=discards)

    together = outcome(program, report, act)
    with in_turns_of(3):
        in_turns = outcome(program, report, act)
    monkeypatch.setattr(undoing, "_CHUNK", 1)
    monkeypatch.setattr(undoing, "_voids_plainly", lambda *_: False)

    assert together == in_turns == outcome(program, report, act)


@pytest.mark.slow
@pytest.mark.parametrize("discards", [False, True])
def test_an_undoing_that_is_killed_after_any_turn_is_finished_alike(program, discards):
    report = load(program, sheet(range(300, 308)))
    corrects("crew", fish_of(306), weight_g=400)
    ends = []

    def killed_after(turn):
        def kill(ended):
            if ended == turn:
                raise KilledError

        with in_turns_of(8, kill):
            with pytest.raises(KilledError):
                undo_import(report, discard_later_work=discards)
            assert Import.objects.get().is_partial
        unfinished.take_back(program)

    def unbroken():
        with in_turns_of(8, ends.append):
            undo_import(report, discard_later_work=discards)
        assert catch() == ([] if discards else [306])

    def less_samples(records, notes, keys):
        """Work on a fish that has gone is no longer found under its sample, to be named twice."""
        return records, [note for note in notes if "Discarded: sample" not in note], keys

    whole = less_samples(*outcome(program, report, unbroken))
    assert len(ends) > 3
    for turn in ends:
        assert less_samples(*outcome(program, report, lambda t=turn: killed_after(t))) == whole


@pytest.mark.parametrize("discards", [False, True])
def test_work_that_arrives_between_turns_is_kept_and_named(program, discards):
    report = load(program, sheet(range(300, 312)))

    def work():
        corrects("crew", fish_of(301), weight_g=400)
        enters("hotline", program, "returns", tag="T304", **RETURN)

    with in_turns_of(3, after_the_first(work)):
        said = " ".join(undo_import(report, discard_later_work=discards))

    assert catch("sample__voided_at") == [(301, None), (304, None)]
    assert Encounter.objects.get().link == "linked"
    assert "weight (g) changed by crew-river" in said
    assert "return T304, 2024-06-01: entered by hotline-river" in said
    assert "“S75” keeps 1 of 4 rows, “S76” keeps 1 of 4 rows." in said
    assert "Discarded" not in said


def test_a_stock_tag_that_goes_on_a_fish_between_turns_is_kept(program):
    add(program, "samples", sample="A", date="2024-05-01", site="Dam")
    report = load(program, "tag\nK1\nK2\nK3\nK4\n", kind="tag-stock")

    def tag_a_fish():
        enters("crew", program, "fish", sample="A", tag="K1")

    with in_turns_of(2, after_the_first(tag_a_fish)):
        undo_import(report)

    assert [
        fields["tag"] for (kind, _), (fields, _) in state(program)[0].items() if kind == "tag-stock"
    ] == ["K1"]


@pytest.mark.slow
def test_specimens_come_back_in_the_turn_that_their_labels_do(program):
    first = load(program, sheet(range(300, 312)))
    before = state(program)
    report = load(program, sheet([301, 304, 308]), replaces=[first.number])
    assert not Specimen.objects.live(program).exists()

    with in_turns_of(2):
        undo_import(report)

    assert state(program) == before


@pytest.fixture
def relabelled(program):
    """An import that renames the sample A, and then adds three."""
    sample = add(program, "samples", sample="A", date="2024-05-01", site="Dam")
    rows = "".join(f",{label},2024-05-01,Dam\n" for label in "CDE")
    return lambda more="": load(
        program, f"id,sample,date,site\n{sample.uuid},B,2024-05-01,Dam\n{rows}{more}"
    )


def live_samples(program):
    return sorted(Sample.objects.live(program).values_list("name", flat=True))


def test_a_refusal_comes_before_the_first_turn(program, relabelled):
    report = relabelled()
    add(program, "samples", sample="A", date="2024-06-01", site="Dam")
    revisions = Revision.objects.count()

    with in_turns_of(2), pytest.raises(RefusedError, match="Nothing was undone, because of"):
        undo_import(report)

    assert (Revision.objects.count(), Import.objects.get().is_partial) == (revisions, False)


def test_a_record_that_will_be_void_by_then_refuses_nothing(program, relabelled):
    report = relabelled()
    change(Sample.objects.get(name="E"), sample="A")

    with in_turns_of(2):
        undo_import(report, discard_later_work=True)

    assert live_samples(program) == ["A"]


def test_a_refusal_that_arises_between_turns_leaves_that_record_with_a_note(program, relabelled):
    report = relabelled()

    def take_the_label():
        add(program, "samples", sample="A", date="2024-06-01", site="Dam")

    with in_turns_of(2, after_the_first(take_the_label)):
        (note,) = undo_import(report)

    assert live_samples(program) == ["A", "B"]
    assert note.startswith("Left as it is: sample B (")
    assert "already a sample" in note


def test_an_import_that_was_cut_short_is_taken_back(program):
    before = state(program)
    load(program, sheet(range(300, 308)))
    Import.objects.update(state=State.IMPORTING, is_partial=True, report={})

    with in_turns_of(5):
        unfinished.take_back(program)

    assert (state(program), Import.objects.get().is_partial) == (before, False)


def test_an_undoing_does_not_bring_back_a_report_that_was_erased_between_turns(program):
    report = load(program, sheet(range(300, 304)))

    def erase():
        privacy.erase_copy(Import.objects.get(), [])

    with in_turns_of(3, after_the_first(erase)):
        undo_import(report)

    batch = Import.objects.get()
    assert (batch.erased, "first_new" in batch.report, catch()) == (True, False, [])


def test_more_fish_take_no_more_queries_to_undo(program):
    def queries(lengths):
        rows = "".join(f"S{n // 4},2024-05-01,Dam,600,{n},,\n" for n in lengths)
        report = load(program, HEADER + rows)
        with CaptureQueriesContext(connection) as made:
            undo_import(report)
        assert catch() == []
        return on_records(made)

    # Or the ids that other tests used up would make the first import look large.
    add(program, "sectors", name="Commercial")
    assert queries(range(300, 308)) == queries(range(400, 440))
