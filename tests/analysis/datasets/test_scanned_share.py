import pytest

from analysis.datasets.harvest.creel import CREEL_KINDS
from analysis.datasets.left_out import LeftOut
from analysis.datasets.tagging.scans import scan_effort
from analysis.methods.shared.registry import methods
from tests.analysis.methods.test_creel import survey
from tests.support.records import add


def harvested(program):
    effort = scan_effort(program, program.species, LeftOut())
    return effort.dropna(subset="harvested").groupby("sector")["harvested"].sum().to_dict()


@pytest.mark.slow
def test_creel_harvest_stands_in_where_a_sector_has_no_landings(program):
    add(program, "scans", date="2024-05-11", sector="Anglers", scanned=49)
    assert harvested(program) == {}
    survey(program)
    add(program, "landings", date="2024-05", sector="Net", count=900)
    assert harvested(program) == {"Anglers": pytest.approx(245), "Net": 900}
    add(program, "landings", date="2024-05-20", sector="Anglers", count=300)
    assert harvested(program) == {"Anglers": 300, "Net": 900}


def test_whatever_reads_scans_and_landings_reads_the_creel_survey():
    users = [method for method in methods().values() if method.reads >= {"scans", "landings"}]
    assert users
    assert [method.name for method in users if not method.reads >= CREEL_KINDS] == []
