"""Expected changes are from Table C.2 of Rachels and Ricks (2015)."""

from playwright.sync_api import expect

from analysis.examples.neuse import TABLE_C1
from tests.support.browser import log_in


def test_the_numbers_follow_the_rule_as_it_is_typed(install, page, tmp_path):
    fieldlog = install()
    server = fieldlog.serve()
    fieldlog.run("program", "river", "--species", "Striped Bass", "--time-zone", "America/Chicago")
    made = fieldlog.run("adduser", "analyst-1", "--program", "river", "--role", "analyst")
    log_in(page, server.url, "analyst-1", made.stdout.split()[-1])
    page.goto(f"{server.url}programs/river/analyses/per-recruit/settings/")
    for group in page.locator("details.group summary").all():
        group.click()
    for name, value in {**TABLE_C1, "target_spr": 0.45}.items():
        page.locator(f"#id_{name}").fill(str(value).strip("[]"))
    page.get_by_role("button", name="Save and recompute").click()
    expect(page.locator(".big")).to_have_text("0.0340", timeout=180_000)
    page.get_by_role("link", name="Explore regulations").click()
    eggs, minimum = page.locator("#eggs td").last, page.get_by_label("Minimum")
    expect(eggs).to_have_text("0%")

    page.get_by_label("Slide the rate of fishing").fill("20")
    expect(eggs).to_have_text("+516%")
    minimum.fill("26")
    page.get_by_label("Maximum").fill("3")
    expect(page.get_by_text("The maximum must be above the minimum.")).to_be_visible()
    page.get_by_label("Maximum").fill("30")
    expect(eggs).to_have_text("+1,544%")
    expect(page.get_by_text("Meets the target SPR")).to_be_visible()

    page.get_by_label("Lengths in").select_option("Millimetres")
    expect(page.get_by_text("Proposed: min 660 mm max 762 mm")).to_be_visible()
    page.reload()
    expect(minimum).to_have_value("660")
    expect(eggs).to_have_text("+1,544%")

    page.get_by_role("button", name="Keep “min 660 mm max 762 mm”").click()
    expect(page.get_by_text("The proposed rule is kept")).to_be_visible()
    expect(eggs).to_have_text("+1,544%")

    sites = tmp_path / "sites.csv"
    rows = (f"{site},Lake {lake}" for lake in "AB" for site in range(1, 151))
    sites.write_text("\n".join(["name,waterbody", *rows]))
    fieldlog.run("import", str(sites), "--kind", "sites", "--program", "river")
    settings = page.context.new_page()
    settings.goto(f"{server.url}programs/river/analyses/removal/settings/")
    expect(settings.get_by_text("300 found. The first 200 are listed.")).to_be_visible()
    settings.get_by_label("Find a site or its water").fill("lake b 149")
    settings.get_by_label("Site", exact=True).select_option("149")
    expect(settings.get_by_label("Waterbody", exact=True)).to_have_value("Lake B")
    expect(settings.get_by_label("Another waterbody")).to_be_visible()
    settings.get_by_role("button", name="Save and recompute").click()
    expect(settings).to_have_url(f"{server.url}programs/river/analyses/removal/")

    server.stop()
    expect(page.get_by_text("The server is not answering")).to_be_visible()
