"""The methods paragraph of tag-mortality, for the report."""

from analysis.estimators.shared.inputs import ESTIMATE, Settings
from analysis.estimators.shared.results import Result
from analysis.methods.shared.tagging import inputs_in_words


def describe(settings: Settings, result: Result) -> str:
    tables, step = result.tables, settings["step"]
    fit, periods = tables["fit"][0], tables["periods"]
    sentences = [
        f"Fishing mortality (F) was estimated for each {step} from {periods[0]['period']} to "
        f"{periods[-1]['period']} by maximum likelihood, with the instantaneous-rates tag-return "
        f"model of Hoenig et al. (1998), from the first reported captures of {fit['returned']:,} "
        f"of {fit['released']:,} tagged fish.",
        "Each fish was at risk from its day of release."
        if settings["first_period"] == "actual"
        else f"Each fish was at risk for the whole {step} of its release.",
    ]
    breaks = ", ".join(map(str, settings["m_breaks"]))
    m_error = f" (SE {settings['m_se']:g})" if settings.get("m_se") else ""
    inputs = inputs_in_words(result)
    main = next((row["size_group"] for row in tables.get("size_groups", ())), "")
    optional = {
        "Returns counted only in the year of tagging.": settings["same_year_only"],
        f"Natural mortality was fixed at {settings['m']} per year{m_error}.": settings["m"]
        != ESTIMATE,
        "Natural mortality was estimated"
        + (f", with a change in {breaks}." if breaks else " as one constant."): (
            settings["m"] == ESTIMATE
        ),
        f"The estimates are of {main} at tagging, and other sizes were fitted apart.": main,
        "Harvest was estimated for each sector.": "sectors" in tables,
        "Fish released alive left the study at that capture, and those expected to die of it "
        "count in F (Jiang et al. 2007).": "fates" in tables,
        f"Newly tagged fish had their own F in the {step} of release.": settings.get("non_mixing"),
        f"The other values used, with their sources, were: {inputs}.": True,
        "The error of those that have one was carried into F.": any(
            row["se"] for row in tables["inputs"]
        ),
        "F for months without tags was predicted from a regression of monthly F on landings, "
        "with its prediction error.": "filled_months" in tables,
        f"The estimates are the average of {len(tables.get('candidates', ()))} candidate models, "
        "weighted by QAIC.": settings.get("average"),
        "Variances were multiplied by ĉ to allow for overdispersion.": (
            settings.get("overdispersion") and "c_hat" in fit
        ),
    }
    return " ".join([*sentences, *(sentence for sentence, applies in optional.items() if applies)])
