"""Southern flounder in the New River, rebuilt from the recovery matrix of Smith (2007, Table 2)."""

import pandas as pd

from analysis.estimators.shared.tagged_fish import from_matrix
from analysis.examples.base import DATA, Example, ExampleAnalysis
from fieldlog.core.write.batches import create_each
from fieldlog.core.write.writer import Writer
from fieldlog.tagging.kinds import RELEASES, RETURNS

TAG_AT_LARGE, DATE_TO_TRY = "NR1100", "2006-05-25"

AS_PUBLISHED = {
    "reporting_rate": 0.962,
    "retention": 0.974,
    "tagging_survival": 0.85,
    "m": 0.404,
    "same_year_only": True,
    "start": "2005-08",
    "candidate_m": [0.2, 0.58],
}


def write(writer: Writer) -> None:
    fish = from_matrix(pd.read_csv(DATA / "flounder-recoveries.csv"))
    fish["tag"] = [f"NR{number:04d}" for number in range(1, len(fish) + 1)]
    released = zip(fish["tag"], fish["released"].dt.date, strict=True)
    site = {"site": "New River"}
    create_each(writer, RELEASES, ({"tag": t, "date": str(day), **site} for t, day in released))
    caught = fish.dropna(subset="returned")
    returned = zip(caught["tag"], caught["returned"].dt.date, strict=True)
    fate = {"fate": "harvested"}
    create_each(writer, RETURNS, ({"tag": t, "date": str(day), **fate} for t, day in returned))


EXAMPLE = Example(
    slug="flounder",
    name="New River flounder (rebuilt)",
    description=(
        "Rebuilt records, not the originals. They add up to the monthly releases and same-year "
        "returns in Table 2 of W. E. Smith (2007), Population demographics of southern flounder "
        "in the New River, North Carolina gill net fishery (MS thesis, UNC Wilmington). Tag "
        "numbers and days of the month are made up. The table does not say which tags were "
        "high-reward or double, so all are single standard tags here, and the reporting rate and "
        f"retention are the thesis's own. To watch F move, enter a return of tag {TAG_AT_LARGE}, "
        f"harvested on {DATE_TO_TRY}. The Red Drum, their anglers and their rewards are simulated, "
        "for the hotline's pages."
    ),
    species="Southern Flounder",
    time_zone="America/New_York",
    write=write,
    program_settings={"target_f": 0.95},
    analyses=(
        ExampleAnalysis(
            name="tag-mortality",
            title="Mortality, as published (whole first month)",
            method="tag-mortality",
            settings={**AS_PUBLISHED, "first_period": "full", "candidate_non_mixing": False},
        ),
        ExampleAnalysis(
            name="tag-mortality-actual",
            title="Mortality, from the day of release",
            method="tag-mortality",
            settings={**AS_PUBLISHED, "first_period": "actual"},
        ),
    ),
)
