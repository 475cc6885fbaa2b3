"""Released names that now stand on `Selection` answer as they did. Values are counted by hand."""

import pandas as pd
import pytest
from analysis.datasets.catches import Catch, tally_catch
from analysis.datasets.chosen_fish import Choice, fish_of, tally_fish, tally_samples
from analysis.datasets.interviews import completed_parties
from analysis.datasets.seasons import seasons_of
from analysis.datasets.survey_catch import Reason, Wanted
from analysis.datasets.tag_releases import LeftOut, of_sex_and_length
from analysis.datasets.tally import Tally
from analysis.estimators.results import Exclusion
from analysis.methods.lab_settings import SpecimenFilters
from analysis.queueing import FIRST_METHODS

from analysis.datasets import landings, survey_catch
from analysis.datasets.lab import Sieve
from tests.support.records import add, add_all

SETTINGS = {"years": [], "months": [], "site": None, "gear": None, "sex": "female"}
SETTINGS |= {"min_length_mm": 400, "max_length_mm": None}
FISH = [("female", 450), ("female", 300), ("male", 450), ("unknown", 450), ("female", None)]


@pytest.fixture
def frame():
    return pd.DataFrame(FISH, columns=["sex", "length_mm"])


def test_the_fish_of_samples(program):
    add(program, "samples", sample="S1", date="2024-05-01", site="Dam", effort_s=600)
    add_all(
        program, "fish", [{"sample": "S1", "sex": s, "length_mm": mm, "age": 3} for s, mm in FISH]
    )
    (season,) = seasons = seasons_of(program)
    choice, species = Choice.of(program, program.species, SETTINGS), program.species_id

    assert choice == Choice(species, (), (), None, None, Wanted("female", 400, None))
    assert sorted(survey_catch.totals(season, choice.wanted)["reason"]) == [0, 2, 3, 4, 5]
    assert survey_catch.by_sex(season, species, choice.wanted).to_numpy().tolist() == [[1]]
    assert list(survey_catch.by_age(season, species, choice.wanted, None)) == ["3"]

    def whole(fish):
        return {"fish": fish}

    for tallies in (
        tally_fish(fish_of(season, species), choice, whole),
        tally_samples(seasons, choice, {}, whole),
        tally_catch(program, program.species, seasons, Catch.SURVEYS, choice, None, whole),
    ):
        assert (tallies.fish, tallies.left_out["fish of another sex"]) == (1, 1)


def test_the_filters_of_frames(program, frame):
    reasons = [
        Reason.NONE,
        Reason.OTHER_LENGTH,
        Reason.OTHER_SEX,
        Reason.UNSEXED,
        Reason.UNMEASURED,
    ]
    assert list(Wanted("female", 400, None).reasons(frame)) == reasons

    left_out = LeftOut()
    assert len(of_sex_and_length(frame, SETTINGS, left_out, "not measured")) == 1
    assert left_out.counts == {
        "fish not recorded as that sex": 2,
        "not measured": 1,
        "fish outside the length range": 1,
    }

    sieve = Sieve(frame)
    sieve.keep_sex("female")
    sieve.keep_chosen(program, SETTINGS, ())
    sieve.keep(sieve.rows["length_mm"] > 500, "small")
    assert [each.count for each in sieve.excluded] == [1, 1, 2, 1]


def test_a_tally_lists_its_zeros(program, frame):
    tally = Tally()
    assert len(tally.drop(frame, unwanted=frame["length_mm"] > 900, reason="long")) == 5
    assert (tally.exclusions, tally.warnings) == ([Exclusion("long", 0)], [])
    assert completed_parties(program, program.species, tally=tally).empty


def test_landings(program):
    trip = {"weight_lb": 200, "gear": "Gill nets", "sector": "Sound", "site": "Dock"}
    others = [{}, {"sector": "River"}, {"gear": "trawl"}]
    rows = [
        {**trip, "date": f"2024-03-0{n}", "ticket": f"T{n}", **o} for n, o in enumerate(others, 1)
    ]
    add_all(program, "landings", rows)
    selection = landings.Selection.of(program, {"sector": "sound", "gear": "gill_net"})
    every = landings.all_landings(program, program.species)

    assert selection == landings.Selection(months=[], gear="gill_net", sector="Sound")
    assert str(selection) == "gill net, Sound"
    assert len(selection.certain(every)) == 1
    assert [(fails.sum(), silent.sum()) for fails, silent in selection.tests(every)] == [(1, 0)] * 2
    counted, unit = landings.chosen(every, selection, None, Tally(), "a test")
    assert (list(counted["amount"]), unit) == ([200], "lb")
    assert list(landings.net_trips(program, program.species, selection, [], Tally())["lb"]) == [200]


def test_constants_and_forms():
    assert set(FIRST_METHODS) == {"cpue", "reporting-rate", "tag-retention", "tag-mortality"}
    filters = ["years", "site", "min_length_mm", "max_length_mm"]
    of_every_form = ["species", "waterbody", "population", "confidence"]
    assert list(SpecimenFilters.base_fields) == [*of_every_form, *filters]
