"""What the integrated model is given: the evidence, and the analyst's choices."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from analysis.estimators.shared.checks import unchecked
from analysis.estimators.shared.inputs import Inputs
from analysis.estimators.shared.results import Check
from analysis.estimators.shared.tag_sizes import FULLY_FISHED

Pair = Sequence[float]

CHAINS = 4
MAX_PERIODS, MAX_SECTORS, MAX_PARAMETERS, MAX_TRANSMITTERS = 120, 8, 1000, 3000
MAX_VALUES_DRAWN = 5_000_000  # draws times parameters, which bounds the memory and the download
DEFAULT_YEARS = 4
PUBLISHED_LOG_PRIOR = (-10, 1)  # of monthly F and M, in Table 1 of the study
# How often a rate takes a new value.
PERIOD, SEASON, RECURRING, YEAR, CONSTANT = "period", "season", "recurring", "year", "constant"


def _empty(columns: str) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=columns.split())


@dataclass(frozen=True)
class Evidence:
    """Any frame may be empty. A fish with a transmitter is in `histories`, and not in `fish`.

    `fish` is as `tagged_fish` describes. `histories` may have its `length_mm` and `protected`.
    """

    fish: pd.DataFrame = field(default_factory=_empty("released"))
    histories: pd.DataFrame = field(
        default_factory=_empty("fish released high_reward month seen sector")
    )
    effort: pd.DataFrame = field(default_factory=_empty("sector month scanned harvested"))
    checks: pd.DataFrame = field(default_factory=_empty("mark months kept"))
    trials: pd.DataFrame = field(default_factory=_empty("type held died water_temp_c"))
    ages: pd.DataFrame = field(default_factory=_empty("year age count"))
    temperatures: pd.DataFrame = field(default_factory=_empty("month water_temp_c"))

    @property
    def inputs(self) -> Inputs:
        """As the other tagging estimators take them."""
        return Inputs(vars(self))


@dataclass(frozen=True)
class Options:
    """Named as the method's settings are. None for a rate or a share means: estimate it."""

    start: str | None = None
    end: str | None = None
    last_whole_month: str | None = None  # of the calendar: nothing later is fitted
    year_start: int = 1
    period_starts: Sequence[int] = ()
    seasons: Sequence[int] = ()
    same_year_only: bool = False
    f_by: str = PERIOD
    m_by: str | None = None  # by season with telemetry, and otherwise constant
    detection_by: str = PERIOD

    by_sector: bool = True
    sectors: Sequence[Sequence[str]] = ()
    reporting_groups: Sequence[Sequence[str]] = ()
    availability: Mapping[str, float] = field(default_factory=dict)
    closed_months: Mapping[str, Sequence[int]] = field(default_factory=dict)
    release_sector: str | None = None

    m: float | None = None
    reporting_rate: float | None = None
    retention: float | None = None
    loss_at_tagging: bool = True
    pit_retention: float | None = None
    tagging_survival: float | None = None
    hooking_mortality: float | None = None
    water_temp_c: Sequence[float] = ()
    catch_ages: Sequence[int] = ()

    # The limits of uniform priors, as in Table 1 of the study. For F and M, none means `shares`.
    log_f_prior: Pair = ()
    log_m_prior: Pair = ()
    reporting_prior: Pair = (0, 1)
    detection_prior: Pair = (0, 1)
    death_detection_prior: Pair = (0, 1)
    retention_prior: Pair = (0, 1)
    monthly_retention_prior: Pair = (0, 1)
    pit_retention_prior: Pair = (0, 1)
    catch_sd_prior: Pair = (0, 10)
    # The mean and standard deviation of normal priors. Their defaults depend on the trials.
    release_intercept_prior: Pair = ()
    release_slope_prior: Pair = ()

    always_fit: bool = False
    draws: int = 750  # in each chain
    confidence: float = 0.95
    z_above: Sequence[float] = (1.0,)
    target_f: float | None = None
    threshold_f: float | None = None
    threshold_z: float | None = None
    open_year: int | None = None  # the first whose calls are still coming in
    is_pooled: bool = False  # Its waters are of no one population, which is cautioned elsewhere.

    sizes: str = FULLY_FISHED
    blank_pit: str = "unchecked"
    independent_finds: bool = False
    # Of the numbers above, which are otherwise exact.
    m_se: float | None = None
    reporting_rate_se: float | None = None
    retention_se: float | None = None
    pit_retention_se: float | None = None
    tagging_survival_se: float | None = None
    hooking_mortality_se: float | None = None


@dataclass
class Notes:
    """What building the model has to tell the reader."""

    warnings: list[str] = field(default_factory=list)
    about_scans: list[str] = field(default_factory=list)  # warnings that may explain a refusal
    left_out: Counter[str] = field(default_factory=Counter)
    checks: list[Check | None] = field(default_factory=list)

    def assume(self, name: str, warning: str, more: str = "") -> None:
        """Warn of an assumption that the records cannot check."""
        self.warnings.append(warning)
        self.checks.append(unchecked(name, f"{warning} {more}".strip()))
