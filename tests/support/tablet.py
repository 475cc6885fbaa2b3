"""A crew member's tablet: Chromium with a profile that outlasts a restart."""

import re

from django.test import Client
from playwright.sync_api import expect

from tests.support.browser import PATIENCE_MS, note_errors

PORTRAIT, LANDSCAPE = {"width": 810, "height": 1060}, {"width": 1024, "height": 748}
PHONE = {"width": 360, "height": 740}
DOUBLE_TAP_MS = 700
RAMP = {"latitude": 35.0, "longitude": -78.0}
USUAL = {
    **{"LMB": "Largemouth Bass", "SMB": "Smallmouth Bass", "SPB": "Spotted Bass"},
    **{"BLG": "Bluegill", "RSF": "Redear Sunfish", "GSF": "Green Sunfish", "WAR": "Warmouth"},
    **{"PKS": "Pumpkinseed", "WHC": "White Crappie", "BLC": "Black Crappie", "WAE": "Walleye"},
    **{"GZS": "Gizzard Shad", "TFS": "Threadfin Shad", "CCF": "Channel Catfish"},
    **{"FCF": "Flathead Catfish", "CAP": "Common Carp", "FWD": "Freshwater Drum"},
    **{"GOS": "Golden Shiner", "LNG": "Longnose Gar", "YEP": "Yellow Perch"},
}

# Taps by name within one call, for tests that enter hundreds of fish.
ENTER_LENGTHS = """async (lengths) => {
  const press = (name) => [...document.querySelectorAll(".pad button")]
    .find((key) => key.textContent === name).click();
  const { act } = await import("/static/tablet/ui/stage.js");
  await new Promise(act);
  for (const length of lengths) {
    [...String(length), "Save"].forEach(press);
    await new Promise(act);
  }
}"""


def set_units(program, units):
    type(program).objects.filter(pk=program.pk).update(units=units)


class Tablet:
    def __init__(self, chromium, profile, url, slug):
        self.chromium, self.profile, self.url = chromium, profile, url
        self.app = f"{url}programs/{slug}/tablet/"
        self.errors, self.taps = [], 0
        self.launch()

    def launch(self):
        launcher, options = self.chromium
        self.context = launcher.launch_persistent_context(
            self.profile,
            viewport=PORTRAIT,
            has_touch=True,
            geolocation=RAMP,
            permissions=["geolocation"],
            **options,
        )
        self.context.set_default_timeout(PATIENCE_MS)
        note_errors(self.context, self.errors)
        self.page = self.context.pages[0]

    def close(self):
        self.context.close()

    def restart(self):
        self.close()
        self.launch()
        self.open()

    def log_in(self, user):
        client = Client()
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        cookie = {"name": "sessionid", "value": client.cookies["sessionid"].value}
        self.context.add_cookies([{**cookie, "url": self.url, "expires": 2**32}])

    def open(self):
        self.page.goto(self.app)
        expect(self.button("New sample")).to_be_visible()

    def set_up(self, user):
        self.log_in(user)
        self.open()
        self.sees("Ready to work with no signal")
        return self

    @property
    def front(self):
        """The dialog if there is one, once the app has done all that it was asked."""
        is_open = self.page.evaluate(
            """async () => {
              const { act, stage } = await import("/static/tablet/ui/stage.js");
              await new Promise(act);
              await new Promise(act);
              return stage.dialog !== null;
            }"""
        )
        return self.page.locator("dialog" if is_open else "body")

    def button(self, name, within=None):
        """By its whole name if one has it, or else by a part."""
        within = within or self.front
        exact = within.get_by_role("button", name=name, exact=True)
        return exact if exact.count() else within.get_by_role("button", name=name).first

    def tap(self, *names):
        for name in names:
            self.button(name).tap()
            self.taps += 1

    def double_tap(self, name):
        """The second lands on the next screen, and is stamped 0.2 s later whatever the load."""
        box, session = self.button(name).bounding_box(), self.context.new_cdp_session(self.page)
        start = self.page.evaluate("(performance.timeOrigin + performance.now()) / 1000")
        at = {"x": box["x"] + 20, "y": box["y"] + 20, "button": "left", "clickCount": 1}
        for timestamp in (start - 0.2, start):
            for step in ("mousePressed", "mouseReleased"):
                session.send(
                    "Input.dispatchMouseEvent", {"type": step, "timestamp": timestamp, **at}
                )
            self.front.wait_for()
        session.detach()

    def digits(self, number):
        """On the number pad. These are not counted as taps."""
        pad = self.front.locator(".pad")
        for digit in str(number):
            pad.get_by_text(digit, exact=True).tap()

    def answer(self, field, number):
        self.tap(field)
        self.digits(number)
        self.tap("OK")

    def wand(self, line, end="Enter"):
        """With the key times of a device, however slowly this machine delivers them."""
        session = self.context.new_cdp_session(self.page)
        start = self.page.evaluate("(performance.timeOrigin + performance.now()) / 1000")
        for index, key in enumerate([*line, end]):
            text = {"Enter": "\r", "Tab": ""}.get(key, key)
            event = {"key": key, "timestamp": start + index / 1000}
            session.send("Input.dispatchKeyEvent", {"type": "keyDown", "text": text, **event})
            session.send("Input.dispatchKeyEvent", {"type": "keyUp", **event})
        session.detach()

    def sees(self, words):
        expect(self.page.locator("#app")).to_contain_text(words)

    def has_unsent(self, count):
        expect(self.page.locator(".unsent strong")).to_have_text(f"{count:,} unsent")

    def start_sample(self, site="Ramp", effort="Typed seconds", crew=None):
        self.tap("New sample", site, effort)
        if crew:
            self.page.get_by_label("Crew").fill(crew)
        self.tap("Start")
        expect(self.page.locator(".fish-screen")).to_be_visible()

    def enter_lengths(self, lengths):
        self.page.evaluate(ENTER_LENGTHS, list(lengths))

    def close_sample(self, seconds):
        self.tap("Finish")
        self.answer("Effort (s)", seconds)
        self.tap("Close the sample")
        expect(self.button("New sample")).to_be_visible()

    def sync(self):
        """Tap Sync now, and wait until that attempt is over, however it went."""
        self.front.wait_for()  # A tap on a screen that is about to go is dropped.
        self.page.locator(".unsent").tap()
        self.page.get_by_role("button", name=re.compile("^Sync(ing…| now)$")).tap()
        self.front.wait_for()
        self.page.evaluate(
            """async () => {
              const { syncing } = await import("/static/tablet/store/sync.js");
              // Idle twice, as a sync asked for during another begins just after it.
              for (let idle = 0; idle < 2; idle = syncing.busy ? 0 : idle + 1)
                await new Promise((resume) => setTimeout(resume, 30));
            }"""
        )
        self.tap("Close")
