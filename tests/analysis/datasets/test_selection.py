import pandas as pd
import pytest
from django import forms

from analysis.datasets import selection as sources
from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import COLUMN_OF, FISH, RELEASES, Selection, Source
from analysis.estimators import NotEstimableError
from analysis.methods.shared.registry import methods
from analysis.methods.shared.selection_form import SelectionForm
from fieldlog.tagging.models import Individual
from tests.support.records import add, add_all, analyze

# Their settings of these names are a rule, a curve's sex or an index's years, and choose no record.
OWN_MEANINGS = {"per-recruit", "natural-mortality", "replacement", "cohort"}


@pytest.fixture
def tagged(program):
    releases = [
        {"tag": "A", "date": "2023-05-01", "site": "Dam", "sex": "female", "length_mm": 400},
        {"tag": "B", "date": "2023-05-01", "site": "Dam", "sex": "male", "length_mm": 500},
        {"tag": "C", "date": "2024-05-01", "site": "Ramp", "sex": "unknown", "length_mm": 600},
        {"tag": "D", "date": "2024-05-01"},
    ]
    add_all(program, "releases", releases)
    add(program, "batch-releases", first_tag="H1", last_tag="H2", date="2024-11-20")
    return program


@pytest.mark.parametrize(
    ("settings", "kept", "left_out"),
    [
        ({}, "A B C D H1 H2", {}),
        ({"years": [2023]}, "A B", {"fish of other years": 4}),
        ({"site": "dam"}, "A B", {"fish not released at that site": 4}),
        ({"sex": "male"}, "B", {"fish not recorded as that sex": 5}),
        ({"sex": "unknown"}, "C D H1 H2", {"fish not recorded as that sex": 2}),
        ({"batches": "exclude"}, "A B C D", {"fish of batch releases": 2}),
        ({"batches": "only"}, "H1 H2", {"fish not of a batch release": 4}),
        (
            {"min_length_mm": 450, "max_length_mm": 500},
            "B",
            {"fish with no length at release": 3, "fish outside the length range": 2},
        ),
        (
            {"years": [2024], "site": "Ramp", "sex": "female"},
            "",
            {
                "fish of other years": 2,
                "fish not released at that site": 3,
                "fish not recorded as that sex": 1,
            },
        ),
    ],
)
def test_a_frame_and_the_database_choose_and_count_alike(tagged, settings, kept, left_out):
    selection, fish = Selection.of(tagged, settings), Individual.objects.order_by("release__tag")

    in_frame = LeftOut()
    rows = selection.apply(
        RELEASES, frame_of(fish, **RELEASES.lookups(), tag="release__tag"), in_frame
    )
    in_database = LeftOut()
    for reason, fails in selection.failing_queries(RELEASES).items():
        in_database[reason], fish = fish.filter(fails).count(), fish.exclude(fails)

    assert list(rows["tag"]) == [one.release.tag for one in fish] == kept.split()
    assert +in_frame == +in_database == left_out


def test_a_name_that_the_program_lacks_is_refused(tagged):
    with pytest.raises(NotEstimableError, match="no site “Damm”"):
        Selection.of(tagged, {"site": "Damm"})


def test_a_fish_of_just_the_limit_counts_though_inches_do_not_convert_exactly(program):
    add_all(program, "releases", [{"tag": "A", "date": "2024-05-01", "length_in": 18}])
    found = analyze(program, "tag-retention", min_length_mm=457.2, max_length_mm=457.2)
    assert found.excluded == []
    fish = pd.DataFrame({"length_mm": [18 * 25.4, 457.1]})
    assert list(Selection(min_length_mm=457.2).passes(FISH, fish)) == [True, False]


def test_a_filter_reaches_any_source_with_its_column_and_is_counted_though_not_worded():
    source, left_out = Source("nets", {"mesh_mm": ""}), LeftOut()
    nets = pd.DataFrame({"mesh_mm": [133.35, 100, None]})

    kept = Selection(mesh_mm=133, sex="male").apply(source, nets, left_out)

    assert list(kept["mesh_mm"]) == [133.35]
    assert left_out == {"nets outside the setting mesh_mm": 2}

    class NetSettings(SelectionForm):
        sources = (source,)
        hours = forms.IntegerField(required=False)

    assert list(NetSettings.base_fields) == [
        "species",
        "waterbody",
        "population",
        "confidence",
        "mesh_mm",
        "max_mesh_mm",
        "hours",
    ]


def test_every_filter_has_a_setting_and_every_worded_reason_a_filter():
    assert COLUMN_OF.keys() <= SelectionForm.declared_fields.keys()
    for source in (each for each in vars(sources).values() if isinstance(each, Source)):
        assert {name for name, _, _ in source.reasons} <= set(source.filters)


@pytest.mark.parametrize("name", sorted(methods().keys() - OWN_MEANINGS))
def test_an_analysis_has_its_filters_from_the_one_form(name):
    form = methods()[name].settings_form
    if COLUMN_OF.keys() & form.base_fields:
        assert issubclass(form, SelectionForm)
        assert form.sources
