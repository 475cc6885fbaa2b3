"""Cutting off one tablet, browser or token."""

import pytest
from django.test import Client

from fieldlog.core import accounts
from fieldlog.core.accounts.logins import logins_of
from fieldlog.core.models import ApiToken
from tests.support.people import make_member
from tests.support.records import make_program
from tests.support.sync import SAMPLE, SYNC, new

PASSWORD = "a placeholder pass phrase"
IPAD = "Mozilla/5.0 (iPad; CPU OS 17_0 like Mac OS X) AppleWebKit/605.1.15 Safari/604.1"


@pytest.fixture
def crew(program):
    user = make_member(program, "crew", "crew-1")
    user.set_password(PASSWORD)
    user.save()
    return user


def tablet(name=None, slug="river"):
    client = Client(headers={"User-Agent": IPAD})
    client.post("/login/", {"username": "crew-1", "password": PASSWORD})
    if name:
        assert client.get(f"/api/v1/programs/{slug}/tablet/", {"device": name}).status_code == 200
    return client


def syncs(client):
    batch = {"changes": [new("samples", **SAMPLE)]}
    return client.post(SYNC, batch, "application/json").status_code == 200


def login_of(user, name):
    return next(one.id for one in logins_of(user) if [n for _, n in one.tablets] == name)


def test_its_user_cuts_off_one_tablet_and_the_other_goes_on(crew):
    lost, other, office = tablet("tablet lost"), tablet("tablet other"), tablet()
    listed = office.get("/account/").text
    assert all(said in listed for said in ("tablet lost", "tablet other", "Safari on iPad"))
    assert lost.session.session_key not in listed

    office.post("/account/logins/end/", {"login": login_of(crew, ["tablet lost"])})

    assert (syncs(lost), syncs(other), syncs(office)) == (False, True, True)


def test_nobody_else_ends_a_login_from_their_own_account(crew, page_as):
    own = tablet("tablet 1")

    page_as("lab").post("/account/logins/end/", {"login": login_of(crew, ["tablet 1"])})

    assert syncs(own)


def test_a_manager_reaches_only_their_programs_tablets_of_someone_who_works_elsewhere(
    crew, page_as
):
    make_member(make_program("coast"), "crew", "crew-1")
    here, there, office = tablet("tablet here"), tablet("tablet there", "coast"), tablet()
    token = accounts.issue_token(crew, "Coast script")
    manager, page = page_as("manager"), f"/programs/river/members/{crew.pk}/"
    listed = manager.get(page).text
    assert [said in listed for said in ("tablet here", "tablet there", "Coast script")] == [1, 0, 0]

    for name in (["tablet here"], ["tablet there"], []):
        manager.post(f"{page}logins/end/", {"login": login_of(crew, name)})
    refused = manager.post(f"{page}tokens/{ApiToken.objects.get().pk}/revoke/")

    assert (syncs(here), syncs(there), syncs(office)) == (False, True, True)
    assert refused.status_code == 403
    assert accounts.find_token(token)


def test_a_manager_revokes_one_token_and_only_hashes_are_stored(crew, page_as):
    lost, other = (accounts.issue_token(crew, name) for name in ("Boat 1", "Boat 2"))
    assert lost not in str(list(ApiToken.objects.values()))

    number = accounts.find_token(lost).pk
    page_as("manager").post(f"/programs/river/members/{crew.pk}/tokens/{number}/revoke/")

    clients = [Client(headers={"Authorization": f"Token {token}"}) for token in (lost, other)]
    assert [syncs(client) for client in clients] == [False, True]


def test_whoever_finds_a_tablet_cannot_make_a_token_on_it(crew):
    found = tablet("tablet lost")

    found.post("/account/", {"name": "Mine now"})
    assert not ApiToken.objects.exists()
    assert found.post("/account/", {"name": "R", "password": PASSWORD}).context["new_token"]
