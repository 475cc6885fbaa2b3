from playwright.sync_api import expect

from tests.browser.phone_tour import CUT_OFF
from tests.support.browser import log_in

CATCH = """sample,lake,site,date,effort_h,species,count
T1,Town Lake,1,2024-05-01,1,Striped Bass,12
T1,Town Lake,1,2024-05-01,1,Shad,30
F1,Far Lake,1,2024-05-01,1,Striped Bass,14
F1,Far Lake,1,2024-05-01,1,Shad,50
"""


def test_a_picked_water_is_computed_stays_fresh_and_is_kept_in_the_address(install, page, tmp_path):
    fieldlog = install().with_program()
    (tmp_path / "catch.csv").write_text(CATCH)
    fieldlog.run("import", tmp_path / "catch.csv", "--program", "river")
    made = fieldlog.run("adduser", "crew-1", "--program", "river", "--role", "crew")
    server = fieldlog.serve()
    log_in(page, server.url, "crew-1", made.stdout.split()[-1])
    fieldlog.api(
        "populations/", {"name": "Far shad", "species": "Shad", "waterbodies": ["Far Lake"]}
    )
    cpue, water = page.locator("#analysis-cpue .big"), page.get_by_label("Water", exact=True)

    page.goto(f"{server.url}programs/river/?population=Far+shad")
    expect(cpue).to_have_text("50.0", timeout=180_000)
    water.select_option("Town Lake")
    expect(cpue).to_have_text("30.0", timeout=180_000)
    assert "waterbody=Town+Lake&population=&species=Shad" in page.url

    fieldlog.api("fish/", {"sample": "T1", "species": "Shad"})
    expect(cpue).to_have_text("31.0", timeout=180_000)

    page.go_back()
    expect(cpue).to_have_text("50.0")
    expect(water).to_have_value("")

    page.set_viewport_size({"width": 390, "height": 844})
    assert page.evaluate(CUT_OFF) == []

    page.locator(".username").evaluate("link => link.textContent = 'manager-1'.repeat(8)")
    for width in (660, 360):
        page.set_viewport_size({"width": width, "height": 844})
        assert page.locator(".masthead-row").bounding_box()["height"] < 100
        leave = page.get_by_role("button", name="Log out").bounding_box()
        assert leave["height"] < leave["width"] < width - leave["x"]
