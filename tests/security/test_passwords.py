"""Guessing passwords, and getting a new one."""

import datetime as dt
import re
import threading

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.db.models import F
from django.test import Client, RequestFactory

from fieldlog.core.accounts import password_links, throttling
from fieldlog.core.models import Attempt
from fieldlog.core.pages.passwords import PASSWORD_BACKEND
from tests.support.people import make_member
from tests.support.records import make_program

PASSWORD, NEW = "a placeholder pass phrase", "another placeholder phrase"
FORGOTTEN = "/forgotten-password/"
# From the ranges kept for documentation. They are only header values.
HERE, THERE = "192.0.2.1", "198.51.100.7"


@pytest.fixture
def crew(program):
    user = make_member(program, "crew", "crew-1")
    user.email = "crew-1@example.org"
    user.set_password(PASSWORD)
    user.save()
    return user


@pytest.fixture
def admin(db):
    client = Client()
    client.force_login(User.objects.create_superuser("admin-1"), PASSWORD_BACKEND)
    return client


@pytest.fixture
def with_mail(settings):
    settings.MAIL_IS_CONFIGURED, settings.PUBLIC_URL = True, "https://fieldlog.example.org"


@pytest.fixture
def mail_at_once(with_mail, monkeypatch):
    monkeypatch.setattr(password_links, "mail_in_background", password_links.mail_links)


def log_in(password, forwarded_for, name="crew-1"):
    form = {"username": name, "password": password}
    return Client().post("/login/", form, headers={"X-Forwarded-For": forwarded_for}).status_code


def link_in(text):
    return re.search(r"/join/[\w-]+/[\w-]+/", text)[0]


def sets_password(link):
    visitor = Client()
    opened = visitor.get(link)
    if opened.status_code != 302:
        return False
    visitor.post(opened.url, {"new_password1": NEW, "new_password2": NEW})
    return visitor.get("/account/").status_code == 200


def ask_for_link(client, member):
    return client.post(f"/programs/river/members/{member.pk}/password-link/", follow=True)


def test_behind_the_proxy_a_guesser_locks_out_only_their_own_address(crew, settings):
    settings.BEHIND_TLS_PROXY = True
    for guess in range(10):
        log_in("wrong", f"203.0.113.{guess}, {THERE}")  # Only the last is the proxy's word.

    assert log_in(PASSWORD, THERE) == 429
    assert log_in(PASSWORD, HERE) == 302
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - dt.timedelta(minutes=16))
    assert log_in(PASSWORD, THERE) == 302


def test_with_no_proxy_the_forwarded_header_is_not_believed(crew):
    for guess in range(10):
        log_in("wrong", f"203.0.113.{guess}")

    assert log_in(PASSWORD, HERE) == 429


def test_guesses_spread_over_names_or_addresses_are_limited_too(crew, settings, monkeypatch):
    settings.BEHIND_TLS_PROXY = True
    monkeypatch.setattr(throttling, "MOST_IN_ALL", 4)
    for guess in range(4):
        log_in("wrong", THERE, f"name-{guess}")
        log_in("wrong", f"203.0.113.{guess}")

    assert log_in(PASSWORD, THERE) == 429
    assert log_in(PASSWORD, "203.0.113.0") == 429
    assert log_in(PASSWORD, HERE) == 302


@pytest.mark.parametrize(
    ("forwarded", "address"),
    [
        (f"{HERE}:5123", HERE),
        (f"::ffff:{HERE}", HERE),
        ("2001:db8:0:1:2:3:4:5", "2001:db8:0:1::"),
        ("[2001:db8:0:1::9]:5123", "2001:db8:0:1::"),
        ("unknown", "127.0.0.1"),
    ],
)
def test_an_address_has_one_form(settings, forwarded, address):
    settings.BEHIND_TLS_PROXY = True
    request = RequestFactory().get("/", headers={"X-Forwarded-For": forwarded})

    assert throttling.client_address(request) == address


def test_guesses_from_a_browser_that_is_logged_in_count(crew, client):
    client.post("/login/", {"username": "crew-1", "password": PASSWORD})
    new = {"new_password1": NEW, "new_password2": NEW}
    for _ in range(5):
        client.post("/account/password/", {"old_password": "wrong", **new})
        client.post("/account/email/", {"email": "finder@example.org", "password": "wrong"})

    assert client.post("/account/password/", {"old_password": PASSWORD, **new}).status_code == 429
    crew.refresh_from_db()
    assert (crew.check_password(PASSWORD), crew.email) == (True, "crew-1@example.org")


def test_a_mistyped_old_password_leaves_no_password_in_the_database(crew, client):
    client.post("/login/", {"username": "crew-1", "password": PASSWORD})
    typed = {"old_password": f"{PASSWORD}x", "new_password1": NEW, "new_password2": NEW}

    client.post("/account/password/", typed)

    attempt = str(AccessAttempt.objects.values().get())
    assert (PASSWORD in attempt, NEW in attempt) == (False, False)


def test_a_user_changes_their_address_and_password(crew, client):
    client.post("/login/", {"username": "crew-1", "password": PASSWORD})

    client.post("/account/email/", {"email": "boat@example.org", "password": PASSWORD})
    new = {"old_password": PASSWORD, "new_password1": NEW, "new_password2": NEW}
    assert "is changed" in client.post("/account/password/", new, follow=True).text

    crew.refresh_from_db()
    assert (crew.check_password(NEW), crew.email) == (True, "boat@example.org")


@pytest.mark.django_db(transaction=True)
def test_a_mailed_link_is_on_the_public_address_and_works_once(crew, with_mail, mailoutbox):
    Client().post(FORGOTTEN, {"account": "CREW-1@example.org"}, headers={"Host": "localhost"})
    for thread in threading.enumerate():
        if thread.name == "password reset":
            thread.join()

    (mail,) = mailoutbox
    link = link_in(mail.body)
    assert mail.to == [crew.email]
    assert f"\nhttps://fieldlog.example.org{link}\n" in mail.body
    assert sets_password(link)
    assert not sets_password(link)


@pytest.mark.slow
def test_the_answer_does_not_tell_which_accounts_exist(crew, mail_at_once, mailoutbox):
    def answers(account, address):
        sender = Client(REMOTE_ADDR=address)
        sent = [sender.post(FORGOTTEN, {"account": account}, follow=True) for _ in range(11)]
        return [(one.status_code, re.findall(r'class="notice.*', one.text)) for one in sent]

    real = answers("crew-1", HERE)

    assert real == answers("nobody", THERE)
    assert [status for status, _ in real] == [200] * 10 + [429]
    assert len(mailoutbox) == 3
    Attempt.objects.update(at=F("at") - dt.timedelta(minutes=61))
    assert answers("crew-1", HERE) == real
    assert len(mailoutbox) == 6


def test_without_mail_the_page_says_whom_to_ask(crew, client, mailoutbox):
    assert "Ask an admin" in client.post(FORGOTTEN, {"account": "crew-1"}).text
    assert not mailoutbox


def test_an_admins_link_resets_anyone_and_ends_their_logins(crew, admin, client):
    make_member(make_program("coast"), "manager", "crew-1")
    client.post("/login/", {"username": "crew-1", "password": PASSWORD})

    assert sets_password(link_in(ask_for_link(admin, crew).text))
    assert client.get("/account/").status_code == 302


def test_a_manager_gives_only_a_first_link_and_only_within_their_programs(program, crew, page_as):
    manager, newcomer = page_as("manager"), make_member(program, "lab", "lab-1")
    script = make_member(make_program("coast"), "analyst", "script-1")  # It has no password.
    unused_admin = User.objects.create_superuser("admin-2")

    for taken in (crew, script, unused_admin):
        make_member(program, "crew", taken.username)
        assert ask_for_link(manager, taken).status_code == 403
    assert sets_password(link_in(ask_for_link(manager, newcomer).text))


def test_a_managers_link_dies_when_the_account_gains_rights_elsewhere(program, page_as):
    newcomer = make_member(program, "lab", "lab-1")
    link = link_in(ask_for_link(page_as("manager"), newcomer).text)

    make_member(make_program("coast"), "hotline", "lab-1")

    assert not sets_password(link)
    without_giver = password_links.path_for(newcomer).split("/")[2]
    assert not sets_password(link.replace(link.split("/")[2], without_giver, 1))


@pytest.mark.parametrize("whose", ["x", "AA", "OTk5OTk5OTk5OTk5OTk5OTk5OTk5OTk5", "MS54", "%00"])
def test_a_damaged_link_says_so(crew, client, whose):
    assert "Get another" in client.get(f"/join/{whose}/abc-def/").text
