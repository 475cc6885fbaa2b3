"""Pages with most to lose under the policy. The `page` fixture fails on any breach."""

from playwright.sync_api import expect

from analysis.recompute import saved
from analysis.recompute.running import recompute
from fieldlog.core import accounts
from tests.support.browser import log_in, note_errors
from tests.support.people import make_member
from tests.support.records import add

ADD_INLINE_SCRIPT = """() => document.head.append(
  Object.assign(document.createElement("script"), {text: "document.title = 'Ran'"})
)"""


def test_the_api_reference_and_figures_work_and_inline_code_does_not(program, network, page):
    add(program, "samples", sample="S1", date="2024-05-01", site="Ramp", effort_s=600)
    add(program, "samples", sample="S0", date="2023-05-01", site="Ramp", effort_s=600)
    add(program, "fish", sample="S1", count=4)
    recompute(saved.find(program, "cpue").pk)
    user = make_member(program, "manager")
    log_in(page, network.url, user.username, accounts.set_generated_password(user))

    figure = page.locator("#analysis-cpue img")
    expect(figure).not_to_have_js_property("naturalWidth", 0)
    page.goto(network.url + figure.get_attribute("src").lstrip("/"))
    expect(page.locator("#patch_1 path")).to_have_css("fill", "rgb(255, 255, 255)")

    page.goto(f"{network.url}api/v1/docs/#/programs/programs_list")
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("River survey")

    other, breaches = page.context.browser.new_page(), []
    note_errors(other.context, breaches)
    other.goto(f"{network.url}login/")
    with other.expect_console_message(lambda message: "Policy" in message.text):
        other.evaluate(ADD_INLINE_SCRIPT)
    assert breaches
    assert other.title() == "Log in · Fieldlog"
