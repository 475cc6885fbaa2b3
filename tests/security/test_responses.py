"""The content policy, uploads, limits on bodies, and the settings behind a TLS proxy."""

import io
import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.test import Client, RequestFactory
from PIL import Image

from analysis.estimators.shared.results import Result
from analysis.methods.shared.figures import render
from fieldlog.config import wsgi
from fieldlog.core.models import Sector
from fieldlog.exchange.models import Import
from fieldlog.lab.models import GonadPhoto
from tests.support.kinds import add_one_of_each
from tests.support.records import add
from tests.support.sync import SYNC

ROOT = Path(__file__).parents[2]
SCRIPT = b'<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'


@pytest.mark.parametrize(
    "address",
    ["/login/", "/nowhere/", "/api/v1/docs/", "/api/v1/programs/", "/static/fieldlog/icon.svg"],
)
def test_every_sort_of_response_has_the_strict_policy(program, client, address):
    response = client.get(address)

    policy = dict(rule.split(" ", 1) for rule in response["Content-Security-Policy"].split("; "))
    assert policy["script-src"] == policy["style-src"] == policy["form-action"] == "'self'"
    assert policy["default-src"] == policy["base-uri"] == policy["frame-ancestors"] == "'none'"
    assert response["X-Content-Type-Options"] == "nosniff"


def test_no_template_has_inline_code_or_styles():
    inline = re.compile(r"<style|\sstyle=|\son[a-z]+=|hx-on|javascript:|<script(?![^>]*\ssrc=)")
    templates = list((ROOT / "templates").rglob("*.html"))
    assert templates

    found = [path.name for path in templates if inline.search(path.read_text(encoding="utf-8"))]

    assert found == ["report.html"]  # a download that stands alone, with a policy of its own


def test_a_figure_keeps_its_colours_without_inline_styles():
    def draw(figure, result):
        axes = figure.subplots()
        axes.imshow([[0, 1], [1, 0]], interpolation="none")
        axes.plot([0, 1], color="#123456", marker="o", linestyle="--")
        axes.set_title('<b style="x: y"> style="')

    elements = list(ElementTree.fromstring(render(draw, Result(""), "svg")).iter())

    assert not [one for one in elements if "style" in one.attrib or one.tag.endswith("style")]
    assert [one for one in elements if (one.get("stroke"), one.get("fill")) == ("#123456", "none")]


def test_a_kept_file_comes_back_only_as_a_download(program, page_as):
    manager = page_as("manager")
    upload = SimpleUploadedFile("sheet.svg", SCRIPT, "image/svg+xml")
    manager.post("/programs/river/imports/upload/", {"files": upload})

    kept = manager.get(f"/programs/river/imports/{Import.objects.get().pk}/files/original/")

    assert kept.getvalue() == SCRIPT
    assert kept["Content-Type"] == "application/octet-stream"
    assert kept["Content-Disposition"].startswith("attachment")


@pytest.mark.slow
def test_of_a_photo_only_the_pixels_are_kept(program, page_as):
    gonad, lab, png = add_one_of_each(program, "final-ages")["gonads"], page_as("lab"), io.BytesIO()
    Image.new("RGB", (8, 8)).save(png, "PNG")
    for content in (SCRIPT, png.getvalue() + SCRIPT):
        upload = SimpleUploadedFile("photo.png", content, "image/png")
        lab.post(f"/programs/river/lab/gonads/{gonad.uuid}/photos/", {"photo": upload})

    served = lab.get(f"/programs/river/lab/photos/{GonadPhoto.objects.get().pk}/")

    assert served["Content-Type"] == "image/jpeg"
    assert b"<script" not in served.content


@pytest.mark.parametrize(
    ("address", "content_type", "megabytes"),
    [
        ("/login/", "multipart/form-data; boundary=x", 25),
        ("/login/", "application/x-www-form-urlencoded", 5),
        (SYNC, "application/json", 5),
    ],
)
def test_a_body_past_its_limit_is_refused_unread(api_as, address, content_type, megabytes):
    client = api_as("crew") if address == SYNC else Client(enforce_csrf_checks=True)
    client.cookies["csrftoken"] = "a" * 32
    # Only the length is sent, so the test client would fail any attempt to read that much.
    length = str(megabytes * 2**20 + 1)

    response = client.generic("POST", address, "x", content_type, CONTENT_LENGTH=length)

    assert response.status_code == 413
    assert f"limit of {megabytes} MB" in response.text


@pytest.mark.parametrize("route", ["samples/{}", "analyses/cpue"])
@pytest.mark.parametrize(
    "sent_as", [{"HTTP_TRANSFER_ENCODING": "chunked"}, {"SERVER_PROTOCOL": "HTTP/2"}]
)
def test_a_body_of_no_stated_length_is_not_taken_for_an_empty_one(program, api_as, route, sent_as):
    sample = add_one_of_each(program, "fish")["samples"]
    address = f"/api/v1/programs/river/{route.format(sample.uuid)}/"

    response = api_as("analyst").patch(address, {"notes": "New"}, CONTENT_LENGTH="", **sent_as)

    assert response.status_code == 411
    assert "Content-Length" in response.json()["detail"]


@pytest.mark.parametrize(
    ("charset", "status"),
    [
        *((f"charset={name}", "415") for name in ("hex", "rot13", "idna", "undefined")),
        ("charset*=no-such''x", "415"),
        *((f"charset={name}", "401") for name in ("utf-8", "latin-1", "no-such")),
    ],
)
def test_a_charset_that_is_not_for_text_is_refused(transactional_db, charset, status):
    # The test client does not pass through the WSGI application.
    request = RequestFactory().get("/api/v1/programs/?q=%ff").environ
    request["CONTENT_TYPE"] = f"text/plain; {charset}"
    heard = []

    body = b"".join(wsgi.application(request, lambda status, headers: heard.append(status)))

    assert (heard[0][:3], b"Send UTF-8" in body) == (status, status == "415")


@pytest.mark.parametrize(("since", "count"), [("13:00:00+20:00", 1), ("13:00:01+20:00", 0)])
def test_changed_since_takes_any_offset(program, api_as, since, count):
    sector = add(program, "sectors", name="Sound")
    Sector.objects.filter(pk=sector.pk).update(updated_at="2024-04-30T17:00:00Z")

    query = {"changed_since": f"2024-05-01T{since}"}
    response = api_as("crew").get("/api/v1/programs/river/sectors/", query)

    assert response.json()["count"] == count


@pytest.mark.parametrize("levels", [101, 900, 100_000])
def test_deeply_nested_json_is_refused(api_as, levels):
    body = '{"settings": {"indicators": ' + "[" * levels + "]" * levels + "}}"
    address = "/api/v1/programs/river/analyses/sustainability/"

    response = api_as("analyst").patch(address, body, content_type="application/json")

    assert (response.status_code, "nested too deeply" in response.text) == (400, True)


@pytest.mark.slow
def test_behind_the_proxy_the_deploy_check_is_clean_and_a_local_probe_is_answered(
    db, settings, monkeypatch
):
    monkeypatch.setenv("FIELDLOG_HOSTS", "fieldlog.example.org")
    monkeypatch.setenv("FIELDLOG_BEHIND_TLS_PROXY", "1")
    for name, value in runpy.run_path(str(ROOT / "fieldlog/config/settings.py")).items():
        if re.search("SECURE|PROXY|HOSTS|^DEBUG", name):
            setattr(settings, name, value)
    report = io.StringIO()

    call_command("check", "--deploy", "--fail-level", "DEBUG", stdout=report)

    assert "no issues (0 silenced)" in report.getvalue()
    local = Client(headers={"Host": "127.0.0.1:8000"})
    assert local.get("/healthz").status_code == 200
    assert local.get("/login/").url == "https://127.0.0.1:8000/login/"
    proxied = Client(headers={"Host": "fieldlog.example.org", "X-Forwarded-Proto": "https"})
    page = proxied.get("/welcome/")
    assert page.cookies["csrftoken"]["secure"]
    assert page["Strict-Transport-Security"].startswith("max-age=31536000")
