import pytest

from validation.page import PAGE, all_checks, page


@pytest.fixture(scope="module")
def checks(shared):
    return all_checks(shared)


@pytest.mark.slow
def test_every_value_agrees_unless_its_source_disagrees_with_itself(checks):
    assert [check for check in checks if not check.agrees and not check.disagreement] == []


@pytest.mark.slow
def test_the_page_is_current(checks):
    assert PAGE.read_text(encoding="utf-8") == page(checks), "Run `python -m validation`."
