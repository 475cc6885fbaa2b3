import pytest

from analysis.datasets.survey.yearly_index import yearly_index
from analysis.estimators.shared.results import NotEstimableError
from analysis.recompute import saved
from tests.support.importing import counts, load
from tests.support.records import MANAGER, add


def values(program, name=None, **options):
    rows = yearly_index(program, program.species, name, **options).rows
    return rows[["area", "year", "value"]].to_numpy().tolist()


def catch(program, label, count, **fields):
    add(program, "samples", sample=label, date="2020-04-01", site="Dam", effort_h=0.5, **fields)
    add(program, "fish", sample=label, count=count)


def test_a_sheet_of_years_and_values_is_an_index(program):
    assert counts(load(program, "year,value\n2021,3.5\n2020,0\n")) == (2, 0, 0)
    assert counts(load(program, "Year,Value\n2021,4.5\n2020,0.0\n")) == (0, 1, 1)
    assert values(program) == [["", 2020, 0], ["", 2021, 4.5]]


def test_names_and_areas_match_in_any_letter_case(program):
    add(program, "index", name="Seine", area="Upper", year=2020, value=1)
    add(program, "index", name="seine", area="upper", year=2021, value=2)
    add(program, "index", name="Seine", area="Lower", year=2021, value=3)
    add(program, "index", name="Trawl", year=2021, value=4)
    assert values(program, "SEINE", area="UPPER") == [["Upper", 2020, 1], ["Upper", 2021, 2]]
    with pytest.raises(NotEstimableError, match="Choose one of the indices: Seine, Trawl"):
        values(program)
    with pytest.raises(NotEstimableError, match=r"no analysis “Net”.* are Seine, Trawl"):
        values(program, "Net")


@pytest.mark.slow
def test_a_saved_cpue_gives_one_gear(program):
    catch(program, "A", 6)
    assert values(program) == [["", 2020, 12]]
    assert yearly_index(program, program.species).gear == "electrofishing"
    catch(program, "Brood", 5, gear="seine", purpose="broodstock")
    with pytest.raises(NotEstimableError, match="no seine samples"):
        values(program, gear="seine")
    catch(program, "B", 5, gear="seine")
    assert values(program, "cpue", gear="seine") == [["", 2020, 5]]
    with pytest.raises(NotEstimableError, match="several gears"):
        values(program)


def test_a_cpue_saved_for_another_species_is_refused(program):
    shad = add(program, "species", name="Shad")
    saved.create(program, MANAGER, "cpue", "Spring", {"months": [4]})
    with pytest.raises(NotEstimableError, match="about Striped Bass, not Shad"):
        yearly_index(program, shad, "spring")
