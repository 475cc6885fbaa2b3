import datetime as dt
import json
import stat
import uuid
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import connection, models
from django.test.utils import isolate_apps

from fieldlog.core.database import consistent_read
from fieldlog.core.errors import RefusedError
from fieldlog.operations.backup import archive, restoring, rows, saving, schema
from fieldlog.sampling.models import Fish
from tests.compatibility.stored import VERSIONS, assert_whole, unpack_database
from tests.support.people import make_member
from tests.support.records import add, make_program

STORED = VERSIONS["0.2.0"] / "backup.zip"


def tables_in(path):
    """{table: rows as dicts}, with JSON parsed, since PostgreSQL orders its keys anew."""

    def parsed(value):
        return json.loads(value) if str(value).startswith(('{"', "[{")) else value

    return {
        name: [
            dict(zip(contents.columns, map(parsed, row), strict=True))
            for some in archive.batches(path, name)
            for row in some
        ]
        for name, contents in archive.verify(path).tables.items()
    }


def repacked(path, manifest):
    """The stored backup, with a changed manifest and a true checksum."""
    old = archive.verify(STORED)
    with path.open("w+b") as file:
        writer = archive.Writer(file)
        for name in old.tables:
            with writer.table(name) as member:
                for some in archive.batches(STORED, name):
                    member.add(some)
        writer.finish(manifest(old))
    return path


def with_orphans(path):
    """Whole as a file, but its rows refer to others that it lacks. Few tables, to be quick."""

    def only_users(manifest):
        migrations = [one for one in manifest.migrations if one[0] in ("auth", "contenttypes")]
        tables = {name: one for name, one in manifest.tables.items() if name.startswith("auth_")}
        return replace(manifest, migrations=migrations, tables=tables)

    return repacked(path, only_users)


@pytest.mark.slow
def test_a_backup_is_one_moment_of_every_table_and_holds_no_login(
    transactional_db, tmp_path, client, settings
):
    program = make_program()
    add(program, "samples", sample="S1", date="2024-05-01", site="Dam")
    add(program, "fish", sample="S1", length_mm=300)
    client.force_login(make_member(program, "crew"), "django.contrib.auth.backends.ModelBackend")

    def add_a_fish():
        add(program, "fish", sample="S1", length_mm=400)
        connection.close()

    with ThreadPoolExecutor(1) as crew:
        saving.back_up(tmp_path / "one.zip", progress=lambda _: crew.submit(add_a_fish).result())

    tables = tables_in(tmp_path / "one.zip")
    assert Fish.objects.count() > 10
    assert [fish["length_mm"] for fish in tables["sampling_fish"]] == [300]
    assert [one["kind"] for one in tables["core_revision"]].count("fish") == 1
    left_out = set(connection.introspection.table_names()) - tables.keys()
    assert left_out == {"django_migrations", "django_session", "exchange_pulse"}
    for secret in (settings.SECRET_KEY, client.cookies["sessionid"].value):
        assert secret not in str(tables)
    assert stat.S_IMODE((tmp_path / "one.zip").stat().st_mode) == 0o600


@pytest.mark.slow
def test_a_backup_overwrites_only_a_backup_and_only_when_asked(program, tmp_path, monkeypatch):
    earlier, sheet = tmp_path / "earlier.zip", tmp_path / "sheet.xlsx"
    earlier.write_bytes(STORED.read_bytes())
    with zipfile.ZipFile(sheet, "w") as book:
        book.writestr("xl/workbook.xml", "")
    for arguments, cause in (
        ([earlier], "add --replace"),
        ([sheet, "--replace"], "is not a backup"),
        ([tmp_path / "nowhere" / "new.zip"], "no folder"),
    ):
        with pytest.raises(CommandError, match=cause):
            call_command("backup", *arguments)

    def run_out_of_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(CommandError, match="No space"):  # noqa: PT012
        patch.setattr(archive.Writer, "finish", run_out_of_disk)
        call_command("backup", earlier, "--replace")
    assert earlier.read_bytes() == STORED.read_bytes()
    assert sorted(tmp_path.iterdir()) == [earlier, sheet]

    call_command("backup", earlier, "--replace")
    assert tables_in(earlier)["sampling_fish"] == []


def test_a_changed_byte_anywhere_or_a_cut_is_refused(tmp_path):
    whole, path = STORED.read_bytes(), tmp_path / "backup.zip"
    places = [*range(0, len(whole), len(whole) // 50), len(whole) - 1]
    changed = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for damaged in (*changed, *(whole[:at] for at in places), whole + b"\n"):
        path.write_bytes(damaged)
        with pytest.raises(RefusedError, match=r"is damaged|is not a Fieldlog backup"):
            restoring.check(path)


def test_a_later_version_or_a_wrong_count_is_refused(tmp_path, monkeypatch):
    def later(manifest):
        migrations = [*manifest.migrations, ("core", "9999_later")]
        return replace(manifest, software_version="9.0", migrations=migrations)

    def miscounted(manifest):
        fish = replace(manifest.tables["sampling_fish"], rows=1000)
        return replace(manifest, tables=manifest.tables | {"sampling_fish": fish})

    with pytest.raises(RefusedError, match=r"later Fieldlog \(9.0\)"):
        restoring.restore(repacked(tmp_path / "a.zip", later), replace=True)
    with pytest.raises(RefusedError, match="rows, not 1,000"):
        restoring.restore(repacked(tmp_path / "b.zip", miscounted), replace=True)
    monkeypatch.setattr(archive, "VERSION", 0)
    with pytest.raises(RefusedError, match="later Fieldlog"):
        restoring.restore(STORED, replace=True)


# Each type of field: a value, and its spelling in a backup from either database.
VALUES = [
    (models.BooleanField, True, 1),
    (models.BigIntegerField, 2**63 - 1, 2**63 - 1),
    (models.FloatField, 0.1 + 0.2, 0.30000000000000004),
    (models.TextField, 'Zoë\t"\\N"\r\n🐟', 'Zoë\t"\\N"\r\n🐟'),
    (models.TextField, "", ""),
    (models.BinaryField, b"\0\xff\n", "AP8K"),
    (models.BinaryField, b"", ""),
    (models.DateField, dt.date(999, 2, 3), "0999-02-03"),
    (models.DateTimeField, dt.datetime(2024, 7, 2, 2, 30, tzinfo=dt.UTC), "2024-07-02 02:30:00"),
    (
        models.DateTimeField,
        dt.datetime(2024, 7, 2, 2, 30, 0, 500_000, dt.UTC),
        "2024-07-02 02:30:00.500000",
    ),
    (models.TimeField, dt.time(21, 30), "21:30:00"),
    (models.DurationField, dt.timedelta(days=2, microseconds=1), 172_800_000_001),
    (models.UUIDField, uuid.UUID(int=10), "0" * 31 + "a"),
    (models.JSONField, {"é": [1.0, None]}, '{"\\u00e9": [1.0, null]}'),
    (models.GenericIPAddressField, "::1", "::1"),
]


@isolate_apps("fieldlog.operations")
def test_every_type_of_field_has_one_spelling_and_comes_back_the_same(transactional_db):
    fields = {f"f{n}": field(null=True) for n, (field, _, _) in enumerate(VALUES)}
    fields["cost"] = models.DecimalField(max_digits=6, decimal_places=2, null=True)
    model = type("Thing", (models.Model,), {"__module__": "fieldlog.operations.models", **fields})
    columns = [schema.Column(f.column, f.get_internal_type()) for f in model._meta.fields]
    table = schema.Table(model._meta.db_table, "id", tuple(columns))
    given = [1, *(value for _, value, _ in VALUES), Decimal("12.30")]
    with connection.schema_editor() as editor:
        editor.create_model(model)
    try:
        model.objects.bulk_create([model(*given), model(id=2)])
        with consistent_read():
            (saved,) = json.loads(json.dumps(list(rows.read(table, lambda: 10))))
        assert saved[0][1:-1] == [spelling for _, _, spelling in VALUES]
        model.objects.all()._raw_delete(connection.alias)
        rows.write(table, [saved])
        found = [list(row) for row in model.objects.order_by("pk").values_list()]
        assert found == [given, [2, *[None] * len(fields)]]
    finally:
        with connection.schema_editor() as editor:
            editor.delete_model(model)


def refused(installation, *arguments):
    done = installation.run(*arguments, check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
    return done.stderr


def test_an_old_installation_is_backed_up_by_setup_and_moves_to_postgresql_and_back(
    install, tmp_path
):
    laptop, server = install(name="laptop"), install("postgresql", name="server")
    data = unpack_database("0.1.0", laptop)
    laptop.run("setup")
    (before_upgrade,) = (data / "backups").iterdir()
    assert ("operations", "0001_initial") not in archive.verify(before_upgrade).migrations

    server.run("restore", before_upgrade)
    assert_whole("0.1.0", server)  # This also adds records, with the ids that come next.
    server.run("backup", tmp_path / "server.zip")

    assert "already has data" in refused(laptop, "restore", tmp_path / "server.zip")
    laptop.run("restore", tmp_path / "server.zip", "--replace", "--no-upgrade")
    laptop.run("backup", tmp_path / "laptop.zip")
    assert tables_in(tmp_path / "laptop.zip") == tables_in(tmp_path / "server.zip")
    assert len(list((data / "backups").glob("before-restore-*.sqlite3"))) == 1


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_a_restore_that_cannot_finish_leaves_the_data_as_it_was(install, backend, tmp_path):
    fieldlog = install(backend).with_program()
    server = fieldlog.serve("--workers", "1")
    fieldlog.api("samples/", {"sample": "Only here", "date": "2024-05-01", "site": "Dam"})
    fieldlog.fresh("cpue")
    assert "Stop its server" in refused(fieldlog, "restore", STORED, "--replace")
    server.stop()

    orphans = with_orphans(tmp_path / "orphans.zip")
    assert "nothing was changed" in refused(fieldlog, "restore", orphans, "--replace")
    assert "Only here" in fieldlog.run("export", "samples", "--program", "river").stdout
    assert not list((fieldlog.folder / "data").glob("*.restoring*"))
