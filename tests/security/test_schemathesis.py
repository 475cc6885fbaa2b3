"""Requests made from the schema, valid and not, get no server error.

FIELDLOG_TEST_REQUESTS sets how many each operation gets of each sort, for a longer run. That has
a test for each kind, to choose with -k, and -rP shows how many requests each sent.
"""

import os
import re
from collections import Counter
from contextlib import suppress

import hypothesis
import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, transaction
from schemathesis import GenerationMode

from fieldlog.core import accounts
from tests.support.kinds import ROWS, add_one_of_each
from tests.support.people import make_member

REQUESTS = int(os.environ.get("FIELDLOG_TEST_REQUESTS", "0"))
# All kinds share one view. The short run leaves these out for all but a few of them.
SAME_FOR_EVERY_KIND = re.compile(r"(GET|DELETE) .*\{id\}/$|.*/(restore|revisions)/$")
IN_FULL = re.compile(r".*/(fish|returns|analyses|sync|tablet|individuals)/")
PARTS = [*ROWS, "others"] if REQUESTS else ["all"]


@pytest.fixture
def site():
    """The WSGI application, kept from closing the connection that holds the test's records."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield WSGIHandler()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def exercise(operation, mode, requests, real, token):
    """The statuses met. Paths name real things, or every answer would be 404."""
    statuses = Counter()
    path = {name: real[name] for name in re.findall(r"{(\w+)}", operation.path)}

    @hypothesis.settings(
        max_examples=requests,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy(mode, path_parameters=path))
    def send(case):
        with transaction.atomic():
            response = case.call(headers={"Authorization": f"Token {token}"})
            transaction.set_rollback(True)
        assert response.status_code < 500, (operation.label, case.query, case.body)
        # Sync answers 200 even when it failed on a change.
        assert b'"code":"server_error"' not in response.content, (operation.label, case.body)
        statuses[response.status_code] += 1

    send()
    return statuses


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_no_request_made_from_the_schema_gets_a_server_error(program, site, part):
    records = add_one_of_each(program)
    records["individuals"] = records["releases"]
    token = accounts.issue_token(make_member(program, "manager"), "Schemathesis")
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", site)
    if part != "all":
        kinds = "|".join(ROWS) if part == "others" else part
        choose = schema.exclude if part == "others" else schema.include
        schema = choose(path_regex=rf"\{{slug\}}/({kinds})/")
    statuses = Counter()

    for operation in (found.ok() for found in schema.get_all_operations()):
        in_full = IN_FULL.match(operation.label)
        if not (REQUESTS or in_full) and SAME_FOR_EVERY_KIND.match(operation.label):
            continue
        record = records.get(operation.path.split("/")[5]) if "{id}" in operation.path else None
        real = {"slug": "river", "name": "cpue", "id": record and str(record.uuid)}
        varies = operation.body or operation.query
        asked = ((REQUESTS or (5 if in_full else 3)) if varies else 1, real, token)
        statuses += exercise(operation, GenerationMode.POSITIVE, *asked)
        if (REQUESTS or in_full) and varies:
            with suppress(hypothesis.errors.Unsatisfiable):  # Any text is valid there.
                statuses += exercise(operation, GenerationMode.NEGATIVE, *asked)

    print(f"{part}: {statuses.total()} requests, {dict(sorted(statuses.items()))}")
    assert set(statuses) >= ({200, 201, 202, 204, 400} if part == "all" else {200, 400})
