"""Every route and method, for every role, a member of another program and a visitor."""

import gzip
import io
import json
import re
import uuid
import zipfile
from dataclasses import replace
from http.cookies import SimpleCookie
from itertools import product
from urllib.parse import urlencode

import pytest
from django.contrib.messages import get_messages
from django.db import connection, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver

from analysis.frozen.freezing import freeze
from analysis.methods.shared.base import Plot
from analysis.methods.shared.registry import methods
from analysis.recompute import saved
from analysis.report.surveys import sources
from analysis.report.surveys.comparing import compare
from analysis.report.surveys.reading import WaterYear
from fieldlog.core import accounts
from fieldlog.core.accounts import password_links
from fieldlog.core.models import Flag, Program, SyncChange
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.models import Import, SavedMapping
from fieldlog.hotline.models import PublicForm, PublicReport, Report, Reward
from fieldlog.lab.models import GonadPhoto
from fieldlog.maps.models import BaseMap
from tests.hotline.desk import CALLER, call
from tests.support import tracking
from tests.support.importing import load
from tests.support.kinds import ROWS, WRITES, add_one_of_each
from tests.support.people import make_member
from tests.support.permissions import ANYONE, HOTLINE, MEMBERS, RULES
from tests.support.records import MANAGER, add, make_program, work_off
from tests.support.sync import edit, new, send

METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
# Each way in which an angler's details arrive has a name of its own, so that a leak shows its path.
PERSONAL = (
    *(ROWS["returns"]["angler_name"], ROWS["returns"]["angler_phone"]),
    *(ROWS["anglers"]["name"], ROWS["anglers"]["phone"], ROWS["rewards"]["angler_name"]),
    *(CALLER["address"], "Synced Placeholder", "Conflicting Placeholder", "Web Placeholder"),
    *("Imported Placeholder", "Refused Placeholder"),
)
OF_ANOTHER_PROGRAM = "Coastal Placeholder"
RETURNS_FILE = (
    "tag,date,fate,angler_name\n"
    "T1,2024-06-01,harvested,Imported Placeholder\n"
    "T2,2024-06-01,Refused Placeholder,\n"
)
NO_PART = '<a href="/manual/">Help</a>'
WRITE = re.compile(r'(INSERT|UPDATE|DELETE)(?!.*"django_session")')


def routes(patterns=None, prefix="/"):
    """(name, address with its <parameters>) of every route."""
    for pattern in patterns or get_resolver().url_patterns:
        route = prefix + str(pattern.pattern)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, route)
        else:
            yield pattern.name or route, route


@pytest.fixture
def things(program, page_as, api_as, monkeypatch):
    """The id of something real for each name in a rule's `about`."""
    # What is drawn does not matter here, and drawing is slow.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)
    monkeypatch.setattr("analysis.methods.shared.figures._fix_layout", lambda figure: None)
    cpue, again = methods()["cpue"], Plot("again", "Again.", lambda figure, result: None)
    monkeypatch.setitem(methods(), "cpue", replace(cpue, more_plots=[again]))
    records, coast = add_one_of_each(program), make_program("coast")
    tracking.deploy(program)
    tracking.tag(program, 1)
    tracking.hear(program, (1, tracking.BRIDGE, "2020-04-10"))
    caught = {"date": "2024-06-01", "fate": "released"}
    elsewhere = add(
        coast, "returns", tag="H1", released_by="river", angler_name=OF_ANOTHER_PROGRAM, **caught
    )
    call(page_as("hotline"), {"tag": "H1", "fate": "released"})
    Reward.objects.filter(program=program).update(batch="B1")
    PublicForm.objects.create(program=program, is_open=True)
    BaseMap.objects.create(program=program, shoreline_stamp="a", shoreline=gzip.compress(b"[]"))
    web = {"uuid": uuid.uuid4(), "catch": {"tag": "W1"}, "contact": {"name": "Web Placeholder"}}
    PublicReport.objects.create(program=program, **web)
    fish = new("fish", sample="S1", length_mm=300, weight_g=9000)
    catch = new("returns", tag="U1", angler_name="Synced Placeholder", **caught)
    desk = api_as("manager")
    send(desk, fish, catch, edit(fish, 1, length_mm=301), device="desk")
    send(desk, edit(catch, 1, angler_name="Synced Placeholder II"), device="desk")
    clashes = edit(fish, 1, length_mm=302), edit(catch, 1, angler_name="Conflicting Placeholder")
    send(desk, *clashes, device="other")
    load(program, "sample,date,site\nS2,2024-05-02,007\n", name="samples.csv")
    load(program, RETURNS_FILE, name="returns.csv", skip_invalid=True)
    lake = {"waterbody": records["waterbodies"].name, "site": "Bay", "date": "2024-05-03"}
    add(
        program,
        "fish",
        sample=add(program, "samples", sample="S3", effort_s=60, **lake).name,
        species="Shad",
    )
    own_year = sources.of_one_year(program, None, 2024, MANAGER)
    work_off()
    own_year.refresh_from_db()
    every = sources.every_survey_in(saved.find(program, "survey").good_run)
    unplaced = WaterYear(program, None, own_year.good_run.result, every)
    freeze(program, MANAGER, 2024)
    run = saved.find(program, "cpue").good_run
    run.files.create(name="draws.csv", content=b"1")
    newcomer = make_member(program, "crew", "newcomer")
    mapping = {"name": "Sheet", "headings": [], "options": {}}
    photo = {"gonad": records["gonads"], "image": b"", "added_by": newcomer}
    return {
        **{kind: record.uuid for kind, record in records.items()},
        "coast return": elsewhere.uuid,
        "report": Report.objects.filter(program=program).last().uuid,
        "web report": web["uuid"],
        "fish flag": Flag.objects.filter(record_uuid=fish["id"]).first().pk,
        "return flag": Flag.objects.filter(record_uuid=catch["id"]).first().pk,
        "fish change": SyncChange.objects.get(change_id=clashes[0]["change_id"]).pk,
        "return change": SyncChange.objects.get(change_id=clashes[1]["change_id"]).pk,
        "samples file": Import.objects.get(file_name="samples.csv").pk,
        "returns file": Import.objects.get(file_name="returns.csv").pk,
        "mapping": SavedMapping.objects.create(program=program, **mapping).pk,
        "photo": GonadPhoto.objects.create(**photo).pk,
        "run": run.pk,
        "species key": unplaced.surveys[0].caught[0].key,
        "protocol key": compare(every, [lake["waterbody"]], None)[0].key,
        "newcomer": newcomer.pk,
        "token": accounts.find_token(accounts.issue_token(newcomer, "Boat")).pk,
        "link": password_links.path_for(newcomer),
        "duplicate": add(program, "anglers", name="Duplicate").uuid,
    }


def address_of(rule, route, things):
    def value(match):
        given = {"slug": "river", "year": 2024, "edition": 1, **rule.about}[match[1]]
        return str(things[given] if match[1] in ("pk", "uuid", "id", "token", "key") else given)

    path = things["link"] if rule.route == "join" else re.sub(r"<\w+:(\w+)>", value, route)
    return f"{path}?{rule.about.get('query', '').format_map(things)}"


def body_of(rule, method, things):
    if method in ("GET", "HEAD", "OPTIONS"):
        return ()
    if not rule.route.startswith("api-"):
        form = {"step": "approve", "batch": "B1", "duplicate": things["duplicate"]}
        return urlencode(form), "application/x-www-form-urlencoded"
    row = ROWS.get(rule.about.get("kind"), {}) if method == "POST" else {"notes": "Walked"}
    # An analyst may write a return, but not its angler.
    fields = {name: value for name, value in row.items() if not name.startswith("angler_")}
    return json.dumps(fields), "application/json"


def askings(rule):
    for method in METHODS if rule.every_method else rule.who:
        allowed = rule.who.get(method, frozenset())
        askers = ANYONE
        if not rule.every_asker:
            askers = {min(allowed), min(MEMBERS - allowed, default="outsider")}
        elif method == "HEAD" or (method == "POST" and allowed == rule.who.get("GET")):
            # These draw the same page as a GET, which is slow, so one of those allowed will do.
            askers = (ANYONE - allowed).union(sorted(allowed)[:1])
        yield from product([method], sorted(askers))


def text_of(response):
    content = response.getvalue()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    return content.decode(errors="replace") + str(response.cookies)


def ask(client, method, address, body):
    """The response, its text, and whether it wrote. Whatever it changed is then undone."""
    statements, cookies = [], SimpleCookie(client.cookies)

    def note(execute, sql, *more):
        statements.append(sql)
        return execute(sql, *more)

    with transaction.atomic(), connection.execute_wrapper(note):
        response = client.generic(method, address, *body)
        text = text_of(response) + " ".join(map(str, get_messages(response.wsgi_request)))
        transaction.set_rollback(True)
    client.cookies = cookies
    return response, text, any(map(WRITE.match, statements))


def test_the_table_knows_every_route_and_kind():
    names = [name for name, _ in routes()]

    assert sorted(names) == sorted({rule.route for rule in RULES})
    assert set(KINDS) == set(ROWS)


@pytest.mark.slow
def test_each_route_answers_only_those_whom_the_roles_allow(program, things, page_as, api_as):
    coast = Program.objects.get(slug="coast")
    who = {**{role: (role, program) for role in MEMBERS}, "outsider": ("manager", coast)}
    browsers = {"visitor": Client(), **{name: page_as(*role) for name, role in who.items()}}
    scripts = {"visitor": Client(), **{name: api_as(*role) for name, role in who.items()}}
    for client in (*browsers.values(), *scripts.values()):
        client.raise_request_exception = False
    known, faults, shown = dict(routes()), [], set()

    for rule in RULES:
        address = address_of(rule, known[rule.route], things)
        # The API takes a login cookie as well as a token. Reads go by one, and writes by the other.
        for method, name in askings(rule):
            client = (scripts if "/api/" in address and method != "GET" else browsers)[name]
            response, text, wrote = ask(client, method, address, body_of(rule, method, things))
            status = response.status_code
            to_login = response.get("Location", "").startswith("/login/?next=")
            is_refused = status in (401, 403, 404, 405) or to_login
            seen = {detail for detail in (*PERSONAL, OF_ANOTHER_PROGRAM) if detail in text}
            checks = {
                "wrong answer": is_refused == (name in rule.who.get(method, ())) or status >= 500,
                "wrote, though refused": is_refused and wrote,
                "shows the program exists": name == "outsider" and status == 403,
                f"shows {seen}": seen - set(PERSONAL if name in HOTLINE else ()),
                "has no content policy": "Content-Security-Policy" not in response,
                "has no part in the manual": status == 200
                and NO_PART in text
                and not rule.route.startswith("manual"),
            }
            faults += [f"{method} {address} {name} {status}: {c}" for c in checks if checks[c]]
            shown |= seen

    assert not faults, "\n".join(faults)
    assert shown == set(PERSONAL)  # So the walk would have seen each one leak.


@pytest.mark.slow
def test_no_route_takes_another_programs_ids_or_a_forged_form(things, page_as):
    outsider, forged = page_as("manager", Program.objects.get(slug="coast")), page_as("manager")
    forged.handler.enforce_csrf_checks = True  # It has the cookie, and sends no token.
    known, faults = dict(routes()), []

    for rule in RULES:
        route = known[rule.route]
        address = address_of(rule, route, things)
        has_id = "<slug:slug>" in route and re.search(r":(pk|uuid|id)>", route)
        # The id in the first is only where a list starts. The second is checked below.
        has_id = has_id and rule.route not in ("older-runs", "mapping-delete")
        for method in sorted(rule.who.keys() - {"HEAD", "OPTIONS"}):
            body = body_of(rule, method, things)
            if has_id:
                in_own_program = address.replace("/river/", "/coast/", 1)
                response, _, wrote = ask(outsider, method, in_own_program, body)
                if response.status_code != 404 or wrote:
                    faults.append(f"{method} {in_own_program}: {response.status_code}")
            if method != "GET" and rule.every_method:
                response, text, wrote = ask(forged, method, address, body)
                if response.status_code != 403 or "CSRF" not in text or wrote:
                    faults.append(f"{method} {address}: needs no CSRF token")

    assert not faults, "\n".join(faults)
    outsider.post(f"/programs/coast/imports/mappings/{things['mapping']}/delete/")
    assert SavedMapping.objects.exists()


@pytest.mark.slow
@pytest.mark.parametrize("role", sorted(MEMBERS))
def test_sync_and_searches_follow_the_roles_too(program, api_as, role):
    records, client = add_one_of_each(program), api_as(role)
    changes = {
        kind: {**new(kind, notes="Synced"), "id": str(record.uuid), "base_version": record.version}
        for kind, record in records.items()
    }

    answers = dict(zip(changes, send(client, *changes.values()), strict=True))

    codes = {kind: [error["code"] for error in answers[kind]["errors"]] for kind in answers}
    assert {kind for kind in codes if "forbidden" not in codes[kind]} == WRITES[role]
    for kind in ("returns", "rewards"):  # A search that finds a name would give it away.
        found = client.get(f"/api/v1/programs/river/{kind}/", {"q": ROWS[kind]["angler_name"]})
        assert bool(found.json()["results"]) == (role in HOTLINE)
