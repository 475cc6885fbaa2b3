"""Corrected sheets, refused rows, and undoing."""

import io
import uuid

import pytest
from django.core.management import CommandError, call_command

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.writing import writing
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import counts, exported, load
from tests.support.kinds import ROWS, add_one_of_each
from tests.support.records import MANAGER, add, change, make_program

SAMPLES = "sample,date,site,effort_min\nA,2024-05-01,Dam,10\nB,2024-05-02,Bend,10\n"
FISH = "sample,length_mm,sex,tag\nA,300,F,\nA,410,M,\nA,500,F,T1\nB,300,M,\n"


@pytest.fixture
def surveyed(program):
    load(program, SAMPLES, name="samples.csv")
    return program


def lengths():
    return sorted(Fish.objects.filter(voided_at=None).values_list("length_mm", flat=True))


def everything(program):
    return {
        name: sorted(map(kind.dump, kind.records(program).filter(voided_at=None)), key=repr)
        for name, kind in KINDS.items()
    }


def undo_import(report):
    batch = Import.objects.get(pk=report.number)
    undo(batch, MANAGER)
    return batch.report["undo_notes"]


def from_tablet(program, **fields):
    with writing(program, Actor.command_line("sync", "boat 2")) as writer:
        return writer.create(KINDS["fish"], fields, uuid.uuid4())


def test_a_row_with_a_tag_corrects_that_fish_and_shows_the_difference(surveyed):
    load(surveyed, FISH)

    report = load(surveyed, FISH.replace("500,F,T1", "505,F,t-1"))

    assert (counts(report), lengths()) == ((0, 1, 3), [300, 300, 410, 505])
    assert report.changes[0].differences["length_mm"] == [500, 505]


def test_an_untagged_correction_asks_which_import_it_replaces(surveyed):
    first = load(surveyed, FISH, name="fish.csv")
    corrected = FISH.replace("410", "401").replace("B,300,M,\n", "")
    kept = Fish.objects.get(length_mm=410)

    asked = load(surveyed, corrected)
    assert f"--replaces {first.number}" in asked.errors[0].message
    assert [change.differences for change in asked.changes] == [{"length_mm": [410, 401]}]

    done = load(surveyed, corrected, replaces=["fish.csv"])
    assert (counts(done), done.voided, lengths()) == ((0, 1, 2), 1, [300, 401, 500])
    assert Fish.objects.get(length_mm=401).uuid == kept.uuid

    load(surveyed, "sample,length_mm,sex,tag\nA,401,M,\n", replaces=[done.number])
    assert lengths() == [401]


def test_a_sheet_in_which_every_row_changed_is_not_doubled(surveyed):
    load(surveyed, "sample,length_mm\nA,30\nA,41\n")

    assert load(surveyed, "sample,length_mm\nA,300\nA,410\n").refused


def test_a_replaced_flat_sheet_takes_its_old_samples_with_it(program):
    sheet = "date,site,length_mm\n2024-05-01,Dam,300\n"
    first = load(program, sheet)

    load(program, sheet.replace("05-01", "05-02"), replaces=[first.number])

    assert [s.name for s in Sample.objects.live(program)] == ["2024-05-02 Dam"]
    assert lengths() == [300]


def test_a_replacing_file_cannot_skip_rows(surveyed):
    first = load(surveyed, FISH)

    report = load(surveyed, FISH.replace("410", "4l0"), replaces=[first.number], skip_invalid=True)

    assert (report.refused, lengths()) == (True, [300, 300, 410, 500])


def test_a_tablets_fish_is_neither_overwritten_nor_doubled_unasked(surveyed):
    from_tablet(surveyed, sample="A", length_mm=512, tag="T1")
    tagged, untagged = "sample,length_mm,tag\nA,521,T1\n", "sample,length_mm\nA,521\n"

    assert "length_mm 512 → 521" in load(surveyed, tagged).errors[0].message
    assert load(surveyed, exported(surveyed, "fish").replace(",512,", ",521,")).refused
    assert load(surveyed, untagged).refused
    assert lengths() == [512]

    load(surveyed, tagged, overwrite_tablet=True)
    assert lengths() == [521]


def test_refused_rows_come_back_as_a_file_that_loads_once_mended(surveyed, tmp_path):
    (tmp_path / "fish.csv").write_text("sample;length_mm;notes\nA;300;\nA;3OO;NA\nA;x;=1+1\n")
    call_command("import", tmp_path / "fish.csv", "--program=river", "--skip-invalid")

    refused = (tmp_path / "fish-refused.csv").read_text("utf-8-sig")
    assert refused.splitlines() == [
        "refused_row;refused_because;sample;length_mm;notes",
        "fish.csv, row 3;length_mm: “3OO” is not a number.;A;3OO;NA",
        "fish.csv, row 4;length_mm: “x” is not a number.;A;x;'=1+1",
    ]
    half = refused.replace(";3OO;", ";300;")
    load(surveyed, half, skip_invalid=True)
    load(surveyed, half.replace(";x;", ";310,5;"))

    assert lengths() == [300, 300, 310.5]
    assert [fish.notes for fish in Fish.objects.order_by("pk")] == ["", "", "=1+1"]


def test_undoing_takes_out_all_that_was_made_and_the_file_loads_again(program):
    before = everything(program)
    sheet = "sample,date,site,species,tag,envelope\nA,2024-05-01,Dam,Gar,T1,E1\n"

    assert undo_import(load(program, sheet)) == []
    assert everything(program) == before
    assert load(program, sheet).created == 1


@pytest.mark.slow
def test_undoing_a_correction_puts_back_what_it_changed_and_voided(surveyed):
    first = load(surveyed, FISH)
    before = everything(surveyed)
    corrected = FISH.replace("410", "401").replace("B,300,M,\n", "")
    second = load(surveyed, corrected, replaces=[first.number])

    with pytest.raises(RefusedError, match=f"Import {second.number} .* Undo that first"):
        undo_import(first)
    undo_import(second)

    assert everything(surveyed) == before
    assert counts(load(surveyed, FISH)) == (0, 0, 4)
    assert load(surveyed, corrected, replaces=[first.number]).updated == 1


def test_undoing_keeps_later_corrections_and_a_tablets_fish(surveyed):
    longer = load(surveyed, SAMPLES.replace(",10", ",12"))
    change(Sample.objects.get(name="A"), effort_min=15)
    undo_import(longer)
    assert [s.effort_s for s in Sample.objects.order_by("name")] == [900, 600]

    from_tablet(surveyed, sample="A", length_mm=512)
    batch = Import.objects.get(file_name="samples.csv")
    undo(batch, MANAGER)

    assert ([s.name for s in Sample.objects.live(surveyed)], lengths()) == (["A"], [512])
    assert "Samples kept because other records need them: 1." in batch.report["undo_notes"]


def test_undoing_returns_keeps_an_angler_who_has_others(program):
    add(program, "releases", date="2024-04-01", tag="T1", reward_usd=100)
    header = "tag,date,fate,angler_name,angler_phone\n"
    rows = "T1,2024-06-01,kept,Angler One,555 0101\nT2,2024-06-01,kept,Angler Two,555 0102\n"
    report = load(program, header + rows)
    load(program, header + "T3,2024-06-02,kept,Angler Two,555 0102\n")

    undo_import(report)

    left = everything(program)
    assert ([a["name"] for a in left["anglers"]], left["rewards"]) == (["Angler Two"], [])


@pytest.mark.slow
def test_every_kind_is_undone_and_comes_back_by_its_id(program):
    add_one_of_each(program)
    copy = make_program("copy")
    empty = everything(copy)
    files = [exported(program, kind) for kind in ROWS]
    reports = [load(copy, file) for file in files]
    full = everything(copy)

    for report in reversed(reports):
        if report.number:
            undo_import(report)
    assert everything(copy) == empty

    assert [error for file in files for error in load(copy, file).errors] == []
    assert everything(copy) == full


def test_the_command_lists_and_undoes(surveyed):
    fish = load(surveyed, FISH, name="fish.csv")
    samples = Import.objects.get(kind="samples")

    with pytest.raises(CommandError, match=r"fish\.csv"):
        call_command("imports", "--program=river", f"--undo={samples.pk}")
    call_command("imports", "--program=river", f"--undo={fish.number}")
    call_command("imports", "--program=river", stdout=(listed := io.StringIO()))

    assert lengths() == []
    assert [line.split("\t")[2:] for line in listed.getvalue().splitlines()] == [
        ["imported", "samples", "samples.csv"],
        ["undone", "fish", "fish.csv"],
    ]
