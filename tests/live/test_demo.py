"""Also run against the wheel and the git URL, by scripts/check-install."""

import re
import urllib.parse
import urllib.request

import pytest

from tests.support.live import estimate, is_running


def logged_in(server):
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )
    form = browser.open(f"{server.url}login/").read().decode()
    fields = {
        "csrfmiddlewaretoken": re.search(r'csrfmiddlewaretoken" value="(\w+)"', form)[1],
        "username": server.said("Username:"),
        "password": server.said("Password:"),
    }
    browser.open(f"{server.url}login/", urllib.parse.urlencode(fields).encode())
    return lambda path: browser.open(urllib.parse.urljoin(server.url, path)).read().decode()


def test_the_demo_serves_the_examples_and_leaves_nothing_behind(install):
    demo = install()
    server = demo.serve(command="demo")
    get = logged_in(server)
    assert "Lakes district" in get(server.said("Start with"))

    demo.with_token("flounder")
    mortality = demo.fresh("tag-mortality")
    assert estimate(mortality, "F", year=2006)["value"] == pytest.approx(1.5840, abs=1e-4)
    demo.with_token("neuse")
    assert estimate(demo.fresh("catch-curve"), "Z", year=2014)["value"] == pytest.approx(
        0.859, abs=1e-3
    )

    dashboard = get("/programs/neuse/")
    assert "rebuilt" in dashboard
    assert ">0.86<" in dashboard
    for page in (dashboard, get("/api/v1/docs/"), get("/manual/methods/cpue")):
        assets = re.findall(r'(?:src|href)="(/static/[^"]+|/[^"]+\.svg[^"]*)"', page)
        assert len(assets) >= 3
        assert all(get(asset) for asset in assets if not asset.endswith(".png"))

    processes = server.descendants()
    assert len(processes) >= 2
    assert server.stop() == 0
    assert not any(map(is_running, processes))
    assert "Traceback" not in server.output
    assert not list(demo.folder.rglob("*.sqlite3-wal"))  # The file alone is whole.
