"""Corrected copies of one flat sheet."""

import pytest

from fieldlog.sampling.models import Fish, Sample
from tests.support.importing import counts, load, sheet, stored


@pytest.fixture
def first(program):
    return [str(load(program, sheet("sheet-first")).number)]


@pytest.mark.parametrize("name", ["sheet-date", "sheet-site"])
def test_a_mended_date_or_site_is_asked_about(program, first, name):
    assert "corrected copy" in load(program, sheet(name)).errors[0].message

    load(program, sheet(name), replaces=first)
    assert (len(stored(Sample, "pk")), len(stored(Fish, "pk"))) == (2, 5)


def test_so_is_that_of_a_sample_with_one_fish(program):
    text = "Date,Site,TL (mm)\n2024-05-13,Dam,300\n2024-05-{},Cove,250\n"
    load(program, text.format(14))
    assert "corrected copy" in load(program, text.format(15)).errors[0].message


def test_a_fish_that_is_left_out_is_named_and_voided_on_request(program, first):
    report = load(program, sheet("sheet-drop"))
    (said,) = (warning for warning in report.warnings if "no longer listed" in warning)
    assert said.startswith("1 fish is no longer listed")
    assert f"--replaces {first[0]}" in said
    assert len(stored(Fish, "pk")) == 5

    assert load(program, sheet("sheet-drop"), replaces=first).voided == 1


def test_a_blank_clears_a_replaced_samples_value(program, first):
    load(program, sheet("sheet-blank"))
    assert stored(Sample, "effort_s") == [900, 600]
    load(program, sheet("sheet-blank"), replaces=first)
    assert stored(Sample, "effort_s") == [900, None]


def test_a_changed_sample_is_counted(program, first):
    assert counts(load(program, sheet("sheet-effort"))) == (0, 1, 5)
