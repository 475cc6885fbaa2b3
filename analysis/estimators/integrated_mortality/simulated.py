"""A simulated study as the integrated model's evidence, for calibration and benchmarks."""

from dataclasses import replace

from analysis.estimators.integrated_mortality.inputs import PUBLISHED_LOG_PRIOR, Evidence, Options
from analysis.estimators.shared.results import Estimate, Result
from analysis.estimators.simulation import frames, roanoke
from analysis.estimators.simulation.study import Study

COMMERCIAL, RIVER, SOUND, PAMLICO = roanoke.SECTORS
# The study's model for fish of 458–900 mm. Simulated releases leave half a month on average.
ROANOKE = Options(
    start="2011-03",
    end="2013-05",
    year_start=5,
    reporting_groups=[[COMMERCIAL], [RIVER]],
    availability=dict.fromkeys((COMMERCIAL, SOUND, PAMLICO), 0.5 * 0.07 / 0.45),
    tagging_survival=0.99,
    loss_at_tagging=False,
    catch_ages=range(3, 11),
)
PUBLISHED = replace(
    ROANOKE,
    log_f_prior=PUBLISHED_LOG_PRIOR,
    log_m_prior=PUBLISHED_LOG_PRIOR,
    independent_finds=True,
)
# The same with its closed months, which a log-uniform prior of F needs: see `phantom_warning`.
ADVISED = replace(
    PUBLISHED,
    closed_months={
        RIVER: [1, 2, *range(5, 13)],
        **dict.fromkeys((COMMERCIAL, SOUND, PAMLICO), range(5, 10)),
    },
    log_f_prior=(-20, 1),
)


def evidence_of(study: Study) -> Evidence:
    return Evidence(
        fish=frames.fish(study, transmitters=False),
        histories=frames.histories(study),
        effort=frames.effort(study),
        checks=frames.checks(study),
        trials=frames.trials(study),
        ages=frames.ages(study),
        temperatures=frames.temperatures(study),
    )


def beside_truth(result: Result, study: Study) -> dict[str, tuple[Estimate, float]]:
    """The yearly rates and the reporting rates of a Roanoke fit, and what they should be."""
    pairs = {}
    for quantity in "FMZ":
        for estimate in result.named(quantity):
            if year := estimate.group.get("year"):
                truth = study.truth.annual(study.design, f"{year}-05")
                pairs[f"{quantity} {year}"] = estimate, getattr(truth, quantity)
    *of_sectors, of_the_rest = study.design.by_cause(study.truth.reporting).tolist()
    rates = dict(zip(study.design.sectors, of_sectors, strict=True))
    for estimate in result.named("reporting_rate"):
        sector = estimate.group["sector"]
        pairs[f"λ {sector}"] = estimate, rates.get(sector, of_the_rest)
    return pairs
