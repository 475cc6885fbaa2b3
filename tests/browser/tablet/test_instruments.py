"""The dock's check, a stand-in serial port, and stand-ins for what an iPad does differently."""

import json
import os
from pathlib import Path

from playwright.sync_api import expect

from fieldlog.operations.models import TabletSync
from fieldlog.sampling.models import Fish
from tests.support.tablet import PHONE, PORTRAIT

# As Web Serial has it: a fault on the wire gives a new stream, and unplugging leaves none.
SERIAL = """
  const serial = new EventTarget();
  let [port, stream] = [null, null];
  const newStream = () => new ReadableStream({ start: (controller) => (stream = controller) });
  window.wire = {
    bauds: [],
    plugIn() {
      port = {
        readable: null,
        getInfo: () => ({ usbVendorId: 0x403, usbProductId: 0x6001 }),
        async open({ baudRate }) {
          if (this.readable) throw new DOMException("", "InvalidStateError");
          this.readable = newStream();
          wire.bauds.push(baudRate);
          if (wire.underWay) stream.enqueue(new TextEncoder().encode(wire.underWay));
        },
        async close() {
          if (this.readable?.locked) throw new TypeError("The stream is locked.");
          this.readable = null;
        },
      };
      serial.dispatchEvent(new Event("connect"));
    },
    async send(chunks) {
      for (const chunk of chunks) {
        if (chunk === null) {
          stream.error(new DOMException("", "FramingError"));
          port.readable = newStream();
        } else stream.enqueue(Uint8Array.from(chunk, (character) => character.charCodeAt(0)));
        await new Promise((resume) => setTimeout(resume));
      }
    },
    unplug() {
      port = port.readable = null;
      stream.error(new DOMException("", "NetworkError"));
      serial.dispatchEvent(new Event("disconnect"));
    },
  };
  serial.getPorts = async () => (port && localStorage.allowed ? [port] : []);
  serial.requestPort = async () => (localStorage.allowed = "yes") && port;
  Object.defineProperty(navigator, "serial", { value: serial });
  wire.plugIn();
"""
IPAD = """
  const has = (name, value) => Object.defineProperty(navigator, name, { value });
  has("standalone", true);
  has("userAgent", "Mozilla/5.0 (Macintosh) AppleWebKit/605.1.15 Version/16.3 Safari/605.1.15");
  has("serial", undefined);
  has("wakeLock", { request: async () => ({}) });
  has("audioSession", { type: "auto" });
  has("canShare", () => true);
  has("share", async ({ files: [file] }) => {
    if (window.cancels) throw new DOMException("", "AbortError");
    window.shared = await file.text();
  });
  CSS.supports = () => false;
  window.contexts = [];
  window.AudioContext = class extends AudioContext {
    constructor() { super(); contexts.push(this); }
  };
  const begin = IDBDatabase.prototype.transaction;
  const failIfLost = () => {
    if (window.isLost)
      throw new DOMException("Connection to Indexed Database server lost.", "UnknownError");
  };
  IDBDatabase.prototype.transaction = function (...given) {
    return failIfLost() ?? begin.apply(this, given);
  };
"""
WATCH_FOR_FLASH = """() => {
  document.body.className = "";
  new MutationObserver(() => (window.flashed ||= document.body.matches(".flash")))
    .observe(document.body, { attributes: true });
}"""
LOCK_AND_UNLOCK = """() => {
  for (const value of [true, false]) {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }
}"""
# Keys are stamped as a device sends them, 40 ms apart. Each part is handed over after a delay.
KEYS = """async (parts) => {
  const named = { "\\t": "Tab", "\\r": "Enter" };
  for (const part of parts) {
    for (const key of part) {
      const event = new KeyboardEvent("keydown", { key: named[key] ?? key, bubbles: true });
      Object.defineProperty(event, "timeStamp", { value: (window.keyAt += 40) });
      document.body.dispatchEvent(event);
    }
    await new Promise((resume) => setTimeout(resume, 200));
  }
  window.keyAt += 1000;
}"""


def lengths():
    return list(Fish.objects.order_by("pk").values_list("length_mm", flat=True))


def test_a_serial_board_and_wand_are_checked_then_used_and_unplugged(new_tablet, network):
    def send(*chunks):
        tablet.page.evaluate("(chunks) => wire.send(chunks)", chunks)

    tablet = new_tablet()
    tablet.context.add_init_script(SERIAL)
    network.up = False
    tablet.open()
    tablet.tap("Check this tablet", "Connect a serial instrument")
    tablet.sees("USB 403:6001: connected")
    send("\xf8\x80x\r")
    tablet.sees("came damaged. Try another speed")
    tablet.tap("115200")
    tablet.page.wait_for_function("() => wire.bauds.join() === '9600,115200'")
    send("\n34", ".5 cm\r", "\n")
    tablet.sees("a length of 345 mm")
    tablet.tap("That is right", "Play the beeps", "I did not")
    tablet.sees("Turn the volume up")
    with tablet.page.expect_download():
        tablet.tap("Save a test file")
    tablet.sees("Within 0 m")
    tablet.tap("It is there", "Done", "unsent", "Each board reading saves a fish", "Close")

    tablet.open()
    tablet.start_sample()
    assert tablet.page.evaluate("wire.bauds") == [115200]
    send("\n30", "1\r", "\n302\n%t,0#%l,3", "03#\r")
    tablet.sees("Saved 303 mm")
    send("3", None, "4\r\n", "310\r\n")
    tablet.sees("Saved 310 mm")
    tablet.sees("not a whole reading")
    tablet.tap("Understood")
    expect(tablet.page.locator("#app")).not_to_contain_text("not a whole reading")
    send("31")
    tablet.page.evaluate("wire.unplug()")
    tablet.sees("An instrument is disconnected")
    tablet.tap("Understood")
    tablet.page.evaluate("() => { wire.underWay = '99\\r\\n'; wire.plugIn(); }")
    tablet.sees("not a whole reading")
    expect(tablet.page.locator("#app")).not_to_contain_text("disconnected")
    tablet.page.evaluate(WATCH_FOR_FLASH)
    send("304\r\n\x02100000098200000", "1088420260530101701\r\n")
    expect(tablet.page.locator(".said.alarm")).to_contain_text("Recapture")
    assert tablet.page.evaluate("window.flashed")

    tablet.tap("Start over", "Finish", "Effort (s)")
    send("312\r\n")
    tablet.sees("no place for 312")
    expect(tablet.front.locator("output")).to_have_text("")
    tablet.tap("OK")
    tablet.sees("Not taken from an instrument: 312.")
    tablet.tap("Understood")

    network.up = True
    tablet.sync()
    assert lengths() == [301, 302, 303, 310, 304]
    found = TabletSync.objects.get().findings
    assert found["instrument"]["detail"] == "“34.5 cm” was read as a length of 345 mm."
    expected = dict.fromkeys(["browser", "offline", "gps", "file", "instrument"], "works")
    expected |= {"sound": "fails"}
    assert {name: found[name]["outcome"] for name in expected} == expected


def test_a_column_after_a_tab_from_a_keyboard_instrument_is_no_fish(new_tablet):
    def send(*parts):
        tablet.page.evaluate(KEYS, parts)

    def is_refused(line, words):
        send(line)
        tablet.sees(words)
        tablet.sees(f"{' '.join(line.split())}. See that no fish or tag is missing.")

    tablet = new_tablet()
    tablet.open()
    tablet.tap("unsent", "Each board reading saves a fish", "Close")
    tablet.start_sample()
    tablet.page.evaluate("window.keyAt = 0")
    send("301\t")
    tablet.sees("Saved 301 mm")
    send("7\t985121000000001\t\t\t\t123\r")
    send("302\t\r303\r")
    tablet.sees("Saved 303 mm")
    is_refused("7\t345\r", "7 345 is several values")
    is_refused("985121000000002\t985121000000003\t", "985121000000003 is several values")
    send("304\t", "410\r")
    tablet.sees("not a whole reading")
    tablet.tap("Understood")
    tablet.digits(305)
    send("8\t985121000000004\r")
    tablet.tap("Save", "Finish", "Effort (s)")
    is_refused("7\t345\r", "no place for 7 345")
    is_refused("985121000000005\t", "no place for 985121000000005")
    expect(tablet.front.locator("output")).to_have_text("")
    tablet.tap("OK")
    tablet.sync()
    assert list(Fish.objects.order_by("pk").values_list("length_mm", "pit")) == [
        (301, ""),
        (302, f"3D9.{121000000001:010X}"),
        (303, ""),
        (304, ""),
        (305, f"3D9.{121000000004:010X}"),
    ]


def test_an_old_ipad_with_a_paired_wand_a_screen_lock_and_lost_storage(new_tablet, network):
    tablet = new_tablet()
    tablet.context.add_init_script(IPAD)
    network.up = False
    tablet.open()
    page = tablet.page
    tablet.sees("too old: beeps, screens or sending may fail. The app needs iPadOS 16.4")
    tablet.tap("Check this tablet")
    tablet.sees("set Auto-Lock")
    tablet.tap("Nothing is read")
    tablet.sees("needs a keyboard adapter")
    tablet.tap("Hold the cursor")
    expect(page.locator("input.cursor")).to_be_focused()
    tablet.wand("999000000000001")
    tablet.sees("the reader's test tag")

    tablet.tap("Back", "New sample", "Ramp", "Typed seconds")
    page.get_by_label("Crew").tap()
    letters = page.get_by_role("group", name="Letters")
    letters.wait_for()
    for key in ("B", "o", "x", "Backspace", "Space", "2"):
        tablet.button(key, letters).tap()
    expect(page.get_by_label("Crew")).to_have_value("Bo 2")
    if folder := os.environ.get("FIELDLOG_TEST_SCREENSHOTS"):
        for name, size in (("phone", PHONE), ("portrait", PORTRAIT)):
            page.set_viewport_size(size)
            page.screenshot(path=Path(folder) / f"letters-{name}.png")
    tablet.tap("Start")
    tablet.wand("301")
    page.evaluate(LOCK_AND_UNLOCK)
    tablet.tap("Save")
    page.wait_for_function("() => contexts.length === 2 && contexts[0].state === 'closed'")
    assert page.evaluate("navigator.audioSession.type") == "playback"

    tablet.sees("Saved 301 mm")
    page.evaluate("window.isLost = true")
    page.evaluate(LOCK_AND_UNLOCK)
    tablet.sees("lost hold of its storage")
    tablet.enter_lengths([302])
    tablet.sees("NOT SAVED")
    with page.expect_event("load"):
        tablet.tap("Restart the app")
    tablet.sees("A fish is not saved yet")
    tablet.tap("Continue", "Save")
    tablet.has_unsent(3)

    page.evaluate("window.cancels = true")
    tablet.tap("unsent", "to a file")
    tablet.sees("No file was saved")
    page.evaluate("window.cancels = false")
    tablet.tap("to a file")
    changes = json.loads(page.wait_for_function("() => window.shared").json_value())["changes"]
    assert [one["fields"]["length_mm"] for one in changes if one["kind"] == "fish"] == [301, 302]
