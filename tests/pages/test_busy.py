"""The page that answers a form when the database is busy, and the lines that writers wait in."""

import html
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import HttpResponse
from django.test import Client

from fieldlog.core.pages import admission
from fieldlog.core.pages.status import TURNED_AWAY
from fieldlog.tagging.models import Return
from tests.hotline.desk import HOTLINE, call_form

BUSY = {TURNED_AWAY: True}


def test_a_busy_login_keeps_the_name_and_asks_for_the_password_again(db):
    page = Client().post("/login/", {"username": "crew-1", "password": "not for pages"}, **BUSY)

    assert (page.status_code, "no-store" in page["Cache-Control"]) == (503, True)
    assert '<input type="hidden" name="username" value="crew-1">' in page.text
    assert 'type="password" id="again-password" name="password"' in page.text
    assert "not for pages" not in page.text


def test_a_busy_hotline_call_is_shown_in_words_and_saved_when_sent_again(program, page_as):
    client = page_as("hotline")
    typed = call_form({"tag": "A1", "length": "14", "length_unit": "in"}, {"tag": "A2"})
    typed |= {"name": "Placeholder O'Angler", "fish-MAX_NUM_FORMS": 20}

    page = client.post(f"{HOTLINE}/", typed, **BUSY).text

    shown = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", html.unescape(page)))
    assert (shown["Fish 1: length unit"], shown["Fish 2: tag"]) == ("in", "A2")
    assert not [label for label in shown if re.search("forms|-|call id", label, re.I)]
    assert not Return.objects.exists()

    hidden = re.findall('<input type="hidden" name="(.*?)" value="(.*?)">', page)
    kept = {name: html.unescape(value) for name, value in hidden}
    assert kept == {name: str(value) for name, value in typed.items()}
    client.post(f"{HOTLINE}/", kept)
    assert sorted(Return.objects.values_list("tag", flat=True)) == ["A1", "A2"]


def test_every_ticked_box_is_kept_and_a_file_is_asked_for_by_name(db):
    sent = {"entry": ["a", "b"], "photo": SimpleUploadedFile("gonad.jpg", b"1")}

    page = Client().post("/login/", sent, **BUSY).text

    assert all(f'name="entry" value="{value}"' in page for value in "ab")
    assert "Choose gonad.jpg again" in page
    assert 'enctype="multipart/form-data"' in page


@pytest.mark.parametrize("path", ["/login/", "/programs/river/imports/upload/"])
def test_a_form_from_another_site_is_not_offered_for_sending_again(db, path):
    page = Client(enforce_csrf_checks=True).post(path, {"username": "planted"}, **BUSY)

    assert page.status_code in (403, 503)
    assert "planted" not in page.text


def statuses(view, count):
    """Of so many writes at once."""

    def application(environ, start_response):
        start_response(503 if TURNED_AWAY in environ else view(), [])
        return HttpResponse()

    gate, found = admission.Admission(application), []
    request = {"REQUEST_METHOD": "POST", "PATH_INFO": "/login/", "CONTENT_LENGTH": "unknown"}
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(lambda _: gate({**request}, lambda s, _: found.append(s)), range(count)))
    return sorted(found)


def test_a_line_that_moves_refuses_nobody_though_its_end_waits_past_the_limit(settings):
    settings.LOCK_WAIT_S, lock = 1, threading.Lock()

    def write():
        with lock:
            time.sleep(0.03)
        return 200

    assert statuses(write, 50) == [200] * 50


def test_a_line_that_stands_still_is_sent_away(settings):
    settings.LOCK_WAIT_S = 0.1

    assert statuses(lambda: time.sleep(1) or 200, 10) == [200] * 3 + [503] * 7


def test_one_line_takes_no_more_than_half_of_the_room(monkeypatch):
    monkeypatch.setattr(admission, "MOST_IN_LINES", 10)

    assert statuses(lambda: time.sleep(0.7) or 200, 8) == [200] * 5 + [503] * 3
