"""An installation's contents as plain JSON.

`python -m tests.compatibility.listing FOLDER` prints those of the installation that the
environment names, before and after loading FOLDER's tablet queue. When storage changes, change
this module so that it lists the same things; never change a stored listing.
"""

import hashlib
import io
import json
import os
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

SLUG = "river"


def plain(value):
    return json.loads(json.dumps(value, default=str))


def sha256(parts):
    return hashlib.sha256(b"".join(parts)).hexdigest()


def records():
    from fieldlog.core.models import Program
    from fieldlog.core.records.registry import KINDS

    program = Program.objects.get(slug=SLUG)
    return plain(
        {
            name: {
                str(one.uuid): {"version": one.version, "voided": bool(one.voided_at)}
                | kind.dump(one)
                for one in kind.records(program)
            }
            for name, kind in KINDS.items()
        }
    )


def contents():
    from django.contrib.auth.models import User

    from analysis.models import Run, SavedAnalysis
    from fieldlog.core.models import Flag, Membership, Program, Revision, SyncChange
    from fieldlog.exchange.devices import DEVICE_KINDS
    from fieldlog.exchange.models import Import
    from fieldlog.exchange.uploads import kept_files
    from fieldlog.lab.models import GonadPhoto

    def by_id(model, *names):
        return {row.pop("pk"): row for row in model.objects.values("pk", *names)}

    program = Program.objects.get(slug=SLUG)
    history = ("kind", "record_uuid", "version", "action", "changes", "at", "source", "origin")
    listed = {
        "programs": by_id(Program, "slug", "name", "time_zone", "species__name"),
        "users": by_id(User, "username", "is_superuser", "password"),
        "roles": by_id(Membership, "user__username", "program__slug", "role"),
        "records": records(),
        "revisions": by_id(Revision, *history, "user__username"),
        "flags": by_id(Flag, "kind", "record_uuid", "code"),
        "sent_changes": by_id(SyncChange, "change_id", "device", "status", "payload"),
        "device_rows": {
            name: [
                dict(zip(kind.header, row, strict=True)) for row in kind.export_rows(program, {})
            ]
            for name, kind in DEVICE_KINDS.items()
        },
        "imports": {
            batch.pk: {
                "file_name": batch.file_name,
                "state": batch.state,
                "sha256": sha256(kept_files.read(batch, kept_files.ORIGINAL)),
            }
            for batch in Import.objects.all()
        },
        "photos": {photo.pk: sha256([photo.image]) for photo in GonadPhoto.objects.all()},
        "analyses": by_id(SavedAnalysis, "name", "title", "method_name", "settings"),
        "runs": {
            run.pk: {
                "analysis": run.analysis.name,
                "settings": run.settings,
                "estimates": run.result.as_json()["estimates"],
            }
            for run in Run.objects.filter(error="")
        },
    }
    if find_spec("analysis.frozen"):  # Version 0.1.0 had none.
        listed["frozen_runs"] = dict(frozen_runs())
    return plain(listed)


def frozen_runs():
    from analysis.frozen import bundles
    from analysis.models import FrozenRun

    with tempfile.TemporaryDirectory() as folder:
        for frozen in FrozenRun.objects.all():
            path = Path(folder, frozen.file_name)
            path.write_bytes(frozen.bundle)
            bundles.read(path)  # raises if this version cannot open it
            yield frozen.file_name, sha256([frozen.bundle])


def load_queue(folder):
    """The records that the queue is about, once it is loaded."""
    from django.core.management import call_command

    call_command("import-queue", folder / "queue.json", stdout=io.StringIO())
    ids = {change["id"] for change in json.loads((folder / "queue.json").read_text())["changes"]}
    return {uuid: one for kind in records().values() for uuid, one in kind.items() if uuid in ids}


def unopened_pages(stored):
    """{address: status} of the stored things that a manager cannot open."""
    from django.contrib.auth.models import User
    from django.test import Client

    client = Client(SERVER_NAME="localhost", raise_request_exception=False)
    token = {"Authorization": f"Token {stored['token']}"}
    statuses = {"token": client.get("/api/v1/programs/", headers=token).status_code}
    manager = User.objects.get(username="manager-1")
    client.force_login(manager, "django.contrib.auth.backends.ModelBackend")
    listed = stored["contents"]
    pages = [
        "",
        "review/",
        *(f"records/{kind}/{min(ids)}/" for kind, ids in listed["records"].items()),
        *(f"imports/{pk}/" for pk in listed["imports"]),
        *(f"analyses/{run['analysis']}/runs/{pk}/" for pk, run in listed["runs"].items()),
    ]
    for page in pages:
        statuses[page] = client.get(f"/programs/{SLUG}/{page}", follow=True).status_code
    return {page: status for page, status in statuses.items() if status != 200}


if __name__ == "__main__":
    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fieldlog.config.settings")
    django.setup()
    folder = Path(sys.argv[1])
    found = {"contents": contents()}
    found["unopened"] = unopened_pages(json.loads((folder / "contents.json").read_text()))
    print(json.dumps(found | {"queued": load_queue(folder)}))
