import re

from playwright.sync_api import expect

from tests.support.browser import log_in


def test_tags_go_from_a_delivery_to_a_batch_and_clips_to_a_new_share(install, page, tmp_path):
    server = install().serve("--example", "neuse", command="demo")
    log_in(page, server.url, server.said("Username:"), server.said("Password:"))
    neuse = f"{server.url}programs/neuse/"

    page.goto(f"{neuse}stock/")
    page.get_by_role("link", name="Receive tags", exact=True).click()
    page.get_by_label("First tag").fill("HB-001")
    page.get_by_label("Last tag").fill("HB-300")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Issue or change tags").click()
    page.get_by_label("First tag").fill("hb 001")
    page.get_by_label("Last tag").fill("100")
    page.get_by_label("Crew").fill("Hatchery crew")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Issued 100")).to_be_visible()

    page.get_by_role("link", name="Batch releases").click()
    page.get_by_role("link", name="Add batch release").click()
    page.get_by_label("First tag").fill("HB-001")
    page.get_by_label("Last tag").fill("HB-050")
    page.get_by_label("Date").fill("2014-11-20")
    page.get_by_label("Skipped tags").fill("17")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("49 fish released")).to_be_visible()

    page.goto(f"{neuse}stock/checks/")
    page.get_by_role("link", name="Write off HB-017").click()
    page.get_by_role("button", name="Save").click()
    for count in ("In stock 200", "Issued 50", "Applied 49", "Lost 1"):
        expect(page.get_by_role("link", name=count)).to_be_visible()

    share = page.context.new_page()
    share.goto(f"{neuse}analyses/hatchery/")
    expect(share.locator(".big")).to_have_text("0.735")
    page.get_by_role("link", name="Hatchery", exact=True).click()
    page.get_by_role("link", name="Send clips").click()
    page.get_by_label("Shipment").fill("Box 2")
    page.keyboard.press("Enter")
    expect(page.get_by_text("12 clips recorded as sent")).to_be_visible()
    sheet = tmp_path / "results.csv"
    sheet.write_text("specimen,parentage\n" + "".join(f"SIM-V{n:02},wild\n" for n in range(1, 11)))
    page.get_by_label("Results").set_input_files(sheet)
    page.get_by_role("button", name="Save results").click()
    expect(share.locator(".big")).to_have_text("0.700")  # 147 of 210

    # Past 10,000 tags a worker counts, and the page fetches the figures by itself.
    page.goto(f"{neuse}stock/")
    page.get_by_role("link", name="Receive tags", exact=True).click()
    page.get_by_label("First tag").fill("LG-00001")
    page.get_by_label("Last tag").fill("LG-10000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name=re.compile("In stock 10,?200"))).to_be_visible(
        timeout=60_000
    )
