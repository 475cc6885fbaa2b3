"""The system's Chromium, driven by Playwright."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

LAUNCHER = Path(__file__).with_name("chromium.sh")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
DESKTOP, TABLET = {"width": 1280, "height": 800}, {"width": 820, "height": 1180}
PATIENCE_MS = 180_000  # It only stops a hang.

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def chromium(monkeypatch):
    """Playwright's launcher, and the options that it needs here."""
    names = (
        os.environ.get("FIELDLOG_TEST_CHROMIUM"),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    path = next(filter(None, (shutil.which(name) for name in names if name)), None)
    if path is None:
        pytest.skip("Chromium is not installed; FIELDLOG_TEST_CHROMIUM can name it")
    monkeypatch.setenv("FIELDLOG_TEST_CHROMIUM", path)
    with sync_playwright() as playwright:
        yield playwright.chromium, {"executable_path": LAUNCHER, "args": QUIET}


def note_errors(context, errors):
    def note_breach(message):
        if message.type == "error" and "Content Security Policy" in message.text:
            errors.append(message.text)

    context.on("weberror", lambda raised: errors.append(raised.error))
    context.on("console", note_breach)


@pytest.fixture
def page(chromium):
    """A page that fails its test on any script error or breach of the content policy."""
    launcher, options = chromium
    with launcher.launch(**options) as browser:
        context = browser.new_context(viewport=DESKTOP)
        context.set_default_timeout(PATIENCE_MS)
        errors = []
        note_errors(context, errors)
        yield context.new_page()
        assert not errors


def log_in(page, url, username, password):
    page.goto(f"{url}login/")
    page.get_by_label("Username").fill(username)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Log in").click()
    expect(page.get_by_role("button", name="Log out")).to_be_visible()
