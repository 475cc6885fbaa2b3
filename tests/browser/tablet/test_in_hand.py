"""What is offered for the fish in hand, what devices say of it, and that it is never dropped."""

from playwright.sync_api import expect

from fieldlog.sampling.models import Fish
from tests.support.records import add_all


def test_only_the_crews_own_tags_are_offered(program, new_tablet):
    classes = [{"name": "Standard", "reward_usd": 5}, {"name": "High", "reward_usd": 100}]
    add_all(program, "reward-classes", classes)
    stock = [("T-01", "Standard", "A"), ("T-02", "High", "B"), ("T-03", "High", "B")]
    stock += [("T-04", "Standard", "A"), ("T-05", "High", "B")]
    names = ("tag", "reward_class", "issued_to")
    add_all(program, "tag-stock", [dict(zip(names, row, strict=True)) for row in stock])
    tablet = new_tablet()
    tablet.start_sample(crew="A")
    tablet.tap("+ Tag T-01", "Save", "+ Tag T-04", "Save")
    expect(tablet.front.locator(".tags .code").first).to_have_text("+ Tag")
    tablet.wand("T-02")
    tablet.tap("Save")
    tablet.sees("T-02 was issued to B, not to A.")
    tablet.tap("It is right")
    expect(tablet.front.locator(".tags .code").first).to_have_text("+ Tag")

    tablet.tap("Back")
    tablet.start_sample(crew="b")
    tablet.tap("+ Tag T-03", "Save", "Back")
    tablet.start_sample(crew="C")
    expect(tablet.front.locator(".tags .code").first).to_have_text("+ Tag")


def test_readings_are_understood_and_the_fish_outlasts_the_page(new_tablet):
    tablet = new_tablet()
    tablet.start_sample()
    tablet.wand("345mm")
    tablet.wand("1000000982000123456789")
    tablet.tap("Save")
    tablet.page.keyboard.type("34.6 cm\n", delay=80)  # as slowly as a person
    tablet.wand("LR 0006 0000000018514243")
    tablet.tap("Save")
    tablet.sees("is not a known form of PIT code")
    tablet.tap("It is right")
    tablet.wand("L 399")
    tablet.sees("What was read?")
    tablet.wand("TL: 347")
    tablet.tap("A length of 347", "Female")
    tablet.sees("Read, but not taken: L 399.")

    tablet.page.go_back()
    tablet.sees("A fish is not saved")
    tablet.page.goto(f"{tablet.url}login/")
    tablet.open()
    tablet.sees("A fish is not saved yet")
    tablet.tap("Continue", "Save")
    tablet.digits(348)
    tablet.tap("Back", "Drop it")
    tablet.open()
    tablet.tap("Continue", "Save")
    tablet.sees("Type a length")
    tablet.sync()

    assert list(Fish.objects.order_by("pk").values_list("length_mm", "sex", "tag", "pit")) == [
        (345, "", "", f"3D6.{123456789:010X}"),
        (346, "", "", "0006_0000000018514243"),
        (347, "female", "", ""),
    ]
