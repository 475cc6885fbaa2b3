"""The server goes back to a backup, and the tablet makes good what it can."""

import pytest
from django.db import connection, transaction

from fieldlog.core.database import consistent_read
from fieldlog.core.models import Revision, SyncChange
from fieldlog.core.versions import applied_migrations
from fieldlog.operations.backup import rows, schema
from fieldlog.sampling.models import Fish, Sample
from tests.support.records import add, change


def snapshot():
    """A function that puts the tables back as they are now, under the running site."""
    tables = schema.tables_after(applied_migrations())
    with consistent_read():
        saved = {table: list(rows.read(table, lambda: 1000)) for table in tables}

    def go_back():
        with transaction.atomic(), connection.cursor() as cursor:
            for table, batches in saved.items():
                cursor.execute(f"DELETE FROM {table.quoted}")
                rows.write(table, batches)

    return go_back


def lengths():
    return list(Fish.objects.order_by("pk").values_list("length_mm", flat=True))


@pytest.mark.parametrize("pulled_since", [True, False])
def test_what_was_acknowledged_after_the_backup_is_sent_again_once(
    program, new_tablet, network, pulled_since
):
    tablet = new_tablet()
    tablet.start_sample()
    tablet.enter_lengths([301, 302])
    tablet.sync()
    go_back = snapshot()

    if not pulled_since:  # So its cursor shows nothing amiss.
        tablet.context.route("**/api/**/tablet/?*", lambda route: route.abort())
    add(program, "sites", name="Forgotten bend")
    change(Fish.objects.get(length_mm=301), length_mm=399)
    tablet.enter_lengths([303, 304])
    tablet.close_sample(600)
    tablet.sync()
    tablet.has_unsent(0)
    assert lengths() == [399, 302, 303, 304]
    sent = set(SyncChange.objects.values_list("change_id", flat=True))

    network.up = False
    tablet.restart()
    tablet.start_sample("Creek")
    tablet.enter_lengths([305])
    go_back()
    assert lengths() == [301, 302]
    network.up = True
    tablet.sync()
    tablet.sync()

    tablet.has_unsent(0)
    assert lengths() == [301, 302, 303, 304, 305]
    assert Sample.objects.get(site__name="Ramp").effort_s == 600
    assert sent < set(
        SyncChange.objects.filter(status="applied").values_list("change_id", flat=True)
    )
    assert Revision.objects.filter(kind="fish").count() == 5
    held = tablet.page.evaluate(
        """async () => {
          const { live } = await import("/static/tablet/store/ledger.js");
          const { listed } = await import("/static/tablet/store/pulled.js");
          return [live("fish").map((one) => one.fields.length_mm), listed("sites").length];
        }"""
    )
    assert held == [lengths(), 3]
