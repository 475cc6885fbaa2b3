"""Every office page at a phone's width. The tablet's screens have a tour of their own.

The suite leaves it out, for its time: run `scripts/test tests/browser/phone_tour.py`.
Set FIELDLOG_TEST_EVERY_PAGE to tour each kind of record, and to ask axe-core about every page.
"""

import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from django.contrib.staticfiles import finders

from tests.pages.test_every_route import address_of, routes, things  # noqa: F401
from tests.support.live import ROOT
from tests.support.permissions import RULES

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"
IN_FULL = bool(os.environ.get("FIELDLOG_TEST_EVERY_PAGE"))
ASK_AXE = ("dashboard", "compare-runs")

# A box that scrolls, such as a wide table's, may hold more than the screen. So may a map.
CUT_OFF = """() => {
  for (const folded of document.querySelectorAll("details")) folded.open = true;
  const scrolls = (box) => box && box !== document.body && (box.matches(".leaflet-container")
    || /auto|scroll/.test(getComputedStyle(box).overflowX) || scrolls(box.parentElement));
  const width = document.documentElement.clientWidth;
  const cut = [...document.body.querySelectorAll("*")].filter((one) => {
    const box = one.getBoundingClientRect();
    if (box.width <= 1 || box.right < 0) return false;  // hidden on purpose
    const isClipped = !one.matches("input, select, .leaflet-container, .username")
      && one.scrollWidth > one.clientWidth + 1 && getComputedStyle(one).overflowX === "hidden";
    return (box.right > width + 1 || box.left < -1 || isClipped) && !scrolls(one.parentElement);
  }).map((one) => one.outerHTML.slice(0, 120));
  if (document.documentElement.scrollWidth > width) cut.push("the page scrolls sideways");
  return cut.slice(0, 2);
}"""
AXE_FINDINGS = """async () => (await axe.run(document, { resultTypes: ["violations"] })).violations
  .filter(({ impact }) => ["serious", "critical"].includes(impact))
  .map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 120)}`)"""


@pytest.fixture
def pages(program, things, page_as):  # noqa: F811
    """{address: (route, HTML)} as a manager gets them, so the browser needs no server."""
    program.name = "Albemarle Sound and Roanoke River Striped Bass monitoring"
    program.save()
    client, known, found = page_as("manager"), dict(routes()), {}
    for rule in RULES:
        is_a_page = "manager" in rule.who.get("GET", ()) and "/api/" not in known[rule.route]
        is_a_file = "." in known[rule.route].rpartition("/")[2]
        is_new = IN_FULL or all(route != rule.route for route, _ in found.values())
        if is_a_page and is_new and not is_a_file:
            response = client.get(address := address_of(rule, known[rule.route], things))
            if b'class="masthead"' in (html := response.getvalue()):
                found[unquote(address.rstrip("?"))] = rule.route, html
    return found


def test_nothing_is_cut_off_on_a_phone(pages, page):
    if not AXE.is_file():
        pytest.skip("axe-core is not installed; run npm ci")

    def answer(route):
        address = unquote(route.request.url.removeprefix("http://localhost"))
        if route.request.resource_type == "document":
            route.fulfill(body=pages[address][1], content_type="text/html")
        elif route.request.resource_type == "stylesheet":
            route.fulfill(path=Path(finders.find(urlsplit(address).path.removeprefix("/static/"))))
        else:
            route.abort()

    page.route("**/*", answer)
    page.set_viewport_size({"width": 390, "height": 844})
    faults = []
    for address, (name, _) in pages.items():
        page.goto(f"http://localhost{address}")
        found = page.evaluate(CUT_OFF)
        if IN_FULL or name in ASK_AXE:
            page.evaluate(AXE.read_text())
            found += page.evaluate(AXE_FINDINGS)
        faults += [f"{address}: {fault}" for fault in found]

    assert not faults, "\n".join(faults)
    assert len(pages) > 50
