"""The standard survey."""

from functools import cache

from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.selection import SAMPLES
from analysis.datasets.survey.every_catch import load_every_catch
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.size_structure.classes import Standards
from analysis.estimators.standard_survey.catches import arrange
from analysis.estimators.standard_survey.estimate import BIN_MM, NAME, survey_of
from analysis.methods.cpue import CpueSettings
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import SPECIES
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.survey.figures import draw_catch
from fieldlog.sampling.models import Gear


class SurveySettings(SelectionForm):
    first = ("years", "protocol")
    sources = (SAMPLES,)

    species = NameField("Species", SPECIES, "Every species")
    protocol = CpueSettings.base_fields["protocol"]
    gear = CpueSettings.base_fields["gear"]
    time_unit = CpueSettings.base_fields["time_unit"]
    net_effort = CpueSettings.base_fields["net_effort"]
    bin_mm: forms.FloatField = shared.bin_field(BIN_MM)


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    frames, facts = dataset.frames, dataset.facts

    @cache
    def standards_of(species: str, water_type: str) -> Standards:
        return Standards(**facts["standards"][water_type][species])

    catches = arrange(frames["samples"], frames["fish"], facts["species"])
    return survey_of(
        catches, standards_of, settings["bin_mm"], settings["confidence"], facts["only"]
    )


def describe(settings: Settings, result: Result) -> str:
    return (
        "Each water, year and protocol is one survey, and none was pooled with another. Catch per "
        "unit effort (CPUE) is the mean of the samples' own rates, the empty ones included, and is "
        "given only for the species that a protocol aims at. Fish that were counted but not "
        "measured were shared among lengths like the measured fish of their sample, or else of "
        "their survey. Proportional size distribution (PSD) is the percentage of fish of stock "
        "length or more that reached quality length, and PSD-P the percentage that reached "
        "preferred length. Relative weight (Wr) is 100 times a fish's weight over the standard "
        f"weight for its length. The {shared.percent(settings)} intervals take the sample as the "
        f"unit, not the fish.{filters_sentence(settings)}"
    )


METHOD = Method(
    name=NAME,
    title="Standard survey",
    summary="Effort, composition, CPUE, sizes and condition for every water, protocol and species.",
    needs="Enter or import samples with their effort, and the fish that they caught.",
    reads=shared.SAMPLE_KINDS | {"size-standards"},
    settings_form=SurveySettings,
    load=load_every_catch,
    run=run,
    draw=draw_catch,
    headline="mean_cpue",
    labels={
        "mean_cpue": "Mean CPUE",
        "stock_cpue": "CPUE of stock length and up",
        "share": "Share by number",
        "weight_share": "Share by weight",
        "psd": "PSD",
        "psd_p": "PSD-P",
        "psd_m": "PSD-M",
        "psd_t": "PSD-T",
        "taking_any": "Aimed at no one species",
        "shortest_soak_h": "Shortest soak (h)",
        "longest_soak_h": "Longest soak (h)",
        "in_groups": "Measured in groups",
        "in_wide_groups": "In groups other than centimetres",
        "wr_in_doubt": "Wr in doubt",
        "rse": "RSE",
        "samples_needed": "Samples for an RSE of 25%",
        "weight_kg": "Weight (kg)",
        "from_mm": "From (mm)",
        "to_mm": "To under (mm)",
        "shortest_mm": "Shortest (mm)",
        "longest_mm": "Longest (mm)",
        "standards": "Size classes and standard weights",
        **{gear.value: str(gear.label) for gear in Gear},
    },
    position=18,
    subject=Subject.ABUNDANCE,
    caption="The latest year's catch of the commonest species.",
    describe=describe,
    is_of_every_stock=True,
    quiet_s=2,
)
