import io
from dataclasses import asdict

import pytest
from django.core.management import call_command

from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import OwnField
from fieldlog.core.records import own_field_kind
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.exports.records import export_rows, write_workbook
from fieldlog.exchange.jobs.importing import stored_report
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.exchange.pages.reading_form import ReadingForm
from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import counts, exported, load
from tests.support.people import make_member
from tests.support.records import MANAGER, add, add_all, change, make_program

SHEET = """\
sample,date,site,Secchi (m),length_mm,Wounds
S1,2024-05-01,Dam,1.5,300,A1
S1,2024-05-01,Dam,1.5,310,None
S2,2024-05-02,Dam,0,320,
"""
NEW = {"Secchi (m)": "samples.:", "Wounds": "fish.:choice"}


def column(program, kind, name):
    program.refresh_from_db()
    records = KINDS[kind].records(program).filter(voided_at=None).order_by("pk")
    return [KINDS[kind].dump(record)[name] for record in records]


@pytest.fixture
def fields(program):
    rows = [
        {"kind": "samples", "name": "secchi_m", "type": "number", "max": 30},
        {"kind": "fish", "name": "wounds", "type": "choice", "choices": "None; A1; A2"},
    ]
    return add_all(program, "fields", rows)


def test_a_flat_sheet_carries_both_kinds_and_loads_once(program, fields):
    assert counts(load(program, SHEET)) == (3, 0, 0)
    assert column(program, "samples", "secchi_m") == [1.5, 0]
    assert column(program, "fish", "wounds") == ["A1", "None", None]
    change(fields[1], name="lamprey")
    assert counts(load(program, SHEET)) == (0, 0, 3)
    assert counts(load(program, SHEET, mapping={"wounds": "Wounds"})) == (0, 0, 3)


def test_bad_values_name_their_row_and_column(program, fields):
    report = load(program, SHEET.replace("Dam,0", "Dam,31").replace("A1", "B9"))
    assert {(e.row, e.column) for e in report.errors} == {(2, "Wounds"), (4, "Secchi (m)")}
    assert not load(
        program, SHEET.replace("A1", "B9"), translations={"wounds": {"B9": "A2"}}
    ).errors


def test_a_corrected_copy_spares_later_work_and_is_undone(program, fields):
    first = load(program, SHEET)
    change(Fish.objects.get(length_mm=300), wounds="A2")
    copy = SHEET.replace("1.5", "2.5").replace("320,", "320,A1")
    second = load(program, copy, replaces=[first.number])
    assert column(program, "samples", "secchi_m") == [2.5, 0]
    assert column(program, "fish", "wounds") == ["A2", "None", "A1"]

    change(fields[0], name="clarity")
    change(fields[1], required=True)
    undo(Import.objects.get(pk=second.number), MANAGER)
    assert column(program, "samples", "clarity") == [1.5, 0]
    assert column(program, "fish", "wounds") == ["A2", "None", None]


def test_an_edit_of_an_own_field_holds_its_record_through_an_undoing(program, fields):
    batch = Import.objects.get(pk=load(program, SHEET).number)
    change(Fish.objects.get(length_mm=300), wounds="A2")
    undo(batch, MANAGER)
    assert column(program, "fish", "wounds") == ["A2"]


@pytest.mark.parametrize("is_workbook", [False, True])
def test_exports_load_into_another_program(program, fields, is_workbook):
    add(program, "fields", kind="fish", name="seen", type="date")
    load(program, SHEET, constants={"seen": "2024-06-01"})
    change(fields[1], choices="None; A2")
    other = make_program("other")
    program.refresh_from_db()
    for name in ("fields", "samples", "fish"):
        content, kind = exported(program, name), KINDS[name].of(program)
        if is_workbook:
            rows = export_rows(kind, kind.records(program), True)
            write_workbook(file := io.BytesIO(), name, rows, kind)
            content = file.getvalue()
        assert not load(other, content).errors
    assert column(other, "fish", "wounds") == ["A1", "None", None]
    assert exported(other, "fish") == exported(program, "fish")


def test_unread_columns_become_fields_with_the_import_and_go_with_it(program):
    assert not load(program, SHEET, new_fields=NEW, dry_run=True).errors
    assert load(program, SHEET + "S3,never,Dam,1,1,\n", new_fields=NEW).refused
    assert not OwnField.objects.exists()

    report = load(program, SHEET, new_fields=NEW)
    made = OwnField.objects.order_by("pk").values_list("kind", "name", "type", "unit", "choices")
    assert list(made) == [
        ("samples", "secchi_m", "number", "m", []),
        ("fish", "wounds", "choice", "", ["A1", "None"]),
    ]
    assert column(program, "fish", "wounds") == ["A1", "None", None]
    assert counts(load(program, SHEET, new_fields=NEW)) == (0, 0, 3)

    add(program, "samples", sample="S9", date="2024-05-09", site="Dam", secchi_m=4)
    for batch in Import.objects.filter(pk__gte=report.number).order_by("-pk"):
        undo(batch, MANAGER)
    assert [one.name for one in OwnField.objects.live(program)] == ["secchi_m"]


def test_a_file_that_is_in_already_gains_a_field_by_replacing_itself(program):
    first = load(program, SHEET)
    (error,) = load(program, SHEET, new_fields=NEW).errors
    assert f"--replaces {first.number}" in error.message
    assert not load(program, SHEET, new_fields=NEW, replaces=[first.number]).errors
    assert column(program, "fish", "wounds") == ["A1", "None", None]
    assert column(program, "samples", "secchi_m") == [1.5, 0]


def test_a_new_field_needs_a_manager_and_its_kind(program):
    analyst = Actor.member(make_member(program, "analyst"), program, "import")
    assert "Only a manager" in load(program, SHEET, analyst, new_fields=NEW).errors[0].message
    (error,) = load(program, SHEET, new_fields={"Wounds": ""}).errors
    assert "--new-field fish.wounds=" in error.message


def test_the_command_line_names_a_field(program, tmp_path):
    (path := tmp_path / "sites.csv").write_text("name,Bank cover,Plot\nDam,Rock,007\n")
    given = ("--new-field", "cover:choice=Bank cover", "--new-field", "Plot")
    call_command("import", str(path), "--program", "river", "--kind", "sites", *given)
    assert column(program, "sites", "cover") + column(program, "sites", "plot") == ["Rock", "007"]


def test_the_page_makes_a_field_from_a_column(program):
    batch = Import.objects.create(program=program, kind="fish")
    batch.report = stored_report(load(program, SHEET, dry_run=True))
    form = ReadingForm(batch, MANAGER)
    offered = {label: value for value, label in form.fields["column_3"].choices}
    sent = {field.name: field.value() or "" for field in form}
    form = ReadingForm(batch, MANAGER, sent | {"column_3": offered["New field of samples: number"]})
    assert form.is_valid()
    assert not load(program, SHEET, **asdict(form.chosen_options())).errors
    assert column(program, "samples", "secchi_m") == [1.5, 0]


def test_an_own_pass_still_tells_a_days_samples_apart(program, monkeypatch):
    monkeypatch.setattr(own_field_kind, "_refuse_if_taken", lambda *_: None)  # It came first.
    add(program, "fields", kind="samples", name="pass", type="number")
    load(program, "date,site,pass,length_mm\n2024-05-01,A,1,300\n2024-05-01,A,2,200\n")
    assert column(program, "samples", "pass") == [1, 2]


def test_a_long_sheet_is_checked_whole_and_saved_in_batches(program, django_assert_max_num_queries):
    rows = "".join(f"S{n // 100},2024-05-01,Dam,2,{200 + n % 7},{n}\n" for n in range(600))
    sheet = SHEET.partition("\n")[0] + "\n" + rows
    new = {**NEW, "Wounds": "fish.:number"}
    assert [e.row for e in load(program, sheet.replace(",599", ",x"), new_fields=new).errors] == [
        601
    ]
    assert not Sample.objects.exists()
    with django_assert_max_num_queries(400):
        load(program, sheet, new_fields=new)
    assert column(program, "fish", "wounds") == list(range(600))
