"""Fishing and natural mortality from tag returns."""

from analysis.datasets.harvest.creel import CREEL_KINDS
from analysis.datasets.tagging import records
from analysis.estimators.tag_mortality.estimate import NAME, run
from analysis.methods.shared.base import Method, Plot, Subject
from analysis.methods.shared.by_date import study_was_open
from analysis.methods.tag_mortality import figures
from analysis.methods.tag_mortality.paragraph import describe
from analysis.methods.tag_mortality.settings import TagMortalitySettings

METHOD = Method(
    name=NAME,
    title="Mortality from tag returns",
    summary="Fishing and natural mortality, from how many tags come back and how soon.",
    needs="Releases with external tags, their returns, and a reporting rate: from high-reward "
    "tags, from PIT scans, or as a setting.",
    reads=records.READS | CREEL_KINDS | {"scans", "landings", "holding-trials"},
    changes_with_date=study_was_open,
    settings_form=TagMortalitySettings,
    load=records.for_mortality,
    run=run,
    draw=figures.draw,
    headline="F",
    labels={
        "F": "Fishing mortality (F)",
        "M": "Natural mortality (M)",
        "Z": "Total mortality (Z)",
        "u": "Exploitation rate (u)",
        "size_groups": "F by size at tagging",
        "periods": "F by period",
        "returns": "Returns",
        "first_period_F": "F of newly tagged fish",
        "sectors": "Harvest by sector",
        "fates": "Harvest and release alive",
        "rate": "Rate of capture",
        "inputs": "Reporting, retention and survival",
        "fit": "The fit",
        "log_likelihood": "Log-likelihood",
        "chi_square": "χ²",
        "c_hat": "ĉ",
        "AIC": "AIC",
        "QAIC": "QAIC",
        "delta": "ΔQAIC",
        "diagnostics": "What the residuals say",
        "z": "Standard errors apart",
        "observed_expected": "Observed and expected returns",
        "released_in": "Released in",
        "caught_in": "Caught in",
        "references": "The program's reference points",
        "exceedance": "Probability that F exceeds a reference point",
        "candidates": "Models compared",
        "candidate_f": "F in each model",
        "averaged": "F averaged over the models",
        "sensitivity": "F if λ, Φ or s is 10% off",
        "percent_change": "Change in F (%)",
        "landings_line": "Regression of monthly F on landings",
        "r_squared": "R²",
        "filled_months": "Months filled in from landings",
    },
    position=30,
    is_watched=True,
    subject=Subject.MORTALITY,
    caption="Fishing mortality from tag returns, with intervals.",
    more_plots=(
        Plot(
            "sectors",
            "Fishing mortality from the tags, by sector.",
            figures.draw_sectors,
            "sectors",
        ),
        Plot(
            "residuals",
            "Residuals of the fit: blue is more returns than expected, and red fewer. A red "
            "diagonal beside a blue one suggests slow mixing, and a red upper right emigration.",
            figures.draw_residuals,
            "observed_expected",
        ),
        Plot(
            "models",
            "The support for each model compared, and its F in the last year.",
            figures.draw_candidates,
            "candidate_f",
        ),
        Plot(
            "landings",
            "Monthly F against landings, and the months predicted from that line.",
            figures.draw_landings,
            "landings_line",
        ),
    ),
    describe=describe,
    report_tables={
        "inputs": "Reporting, retention and survival used in the tag-return model.",
        "size_groups": "Fishing mortality by size at tagging.",
        "sectors": "Harvest mortality by sector.",
        "exceedance": "The probability that F exceeded each reference point.",
        "candidates": "Tag-return models compared.",
    },
)
