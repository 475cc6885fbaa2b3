"""The Albemarle Sound–Roanoke River striped bass study of 2011–2013, for fish of 458–900 mm.

The numbers of tags, the scanned shares, the annual F and M, and the rates of reporting, retention
and survival are the study's own. How releases, F and detection are spread over months and sectors
is made up, to follow what it describes.
"""

import numpy as np

from analysis.estimators.shared.fish_probabilities import release_mortality
from analysis.estimators.simulation.design import Cohort, Design, Truth

SECTORS = ("Sound commercial", "River recreational", "Sound recreational", "Pamlico")
N_MONTHS = 27
ANNUAL_F, ANNUAL_M = np.array([0.53, 0.34]), np.array([0.83, 0.94])  # May to April

_MONTH = (np.arange(N_MONTHS) + 2) % 12  # January is 0, and the study begins in March
_YEAR = np.clip((np.arange(N_MONTHS) - 2) // 12, 0, 1)
_SUMMER = (_MONTH >= 5) & (_MONTH <= 7)
_M_OUTSIDE_SUMMER = 0.013

# From January to December.
_SHARES_OF_HARVEST = np.array(
    [
        [0.03, 0.06, 0.13, 0.06, 0, 0, 0, 0, 0, 0.02, 0.04, 0.03],
        [0, 0, 0.08, 0.22, 0, 0, 0, 0, 0, 0, 0, 0],
        [0.02, 0.03, 0.06, 0.07, 0, 0, 0, 0, 0, 0.04, 0.05, 0.02],
        [0.005, 0.005, 0.01, 0.005, 0, 0, 0, 0, 0, 0.005, 0.005, 0.005],
    ]
).T
_RELEASED_ALIVE = np.array([3, 3, 15, 70, 65, 10, 2, 2, 2, 8, 8, 4]) / 1000
WATER_TEMP_C = np.array([6.0, 7, 11, 16, 20, 25, 28, 28, 25, 19, 13, 8])
_DETECTION = np.array([0.7, 0.8, 0.92, 0.97, 0.95, 0.8, 0.7, 0.6, 0.5, 0.5, 0.55, 0.6])

_HOOKING = release_mortality(WATER_TEMP_C)
_ANNUAL_HARVEST = ANNUAL_F - _HOOKING @ _RELEASED_ALIVE
_IN_SOUNDS = 0.07 / 0.45  # The study's two figures both include the part of the month at large.

DESIGN = Design(
    first_month="2011-03",
    n_months=N_MONTHS,
    sectors=SECTORS,
    cohorts=(
        *(
            Cohort(12 * year + month, count, pit=True)
            for year in range(3)
            for month, count in enumerate((110, 620, 450))
        ),
        *(Cohort(12 * year + 1, 83) for year in range(3)),
        Cohort(1, 77, tags=0, pit=True),
        *(
            Cohort(month, count, high_reward=True, battery_days=battery_days)
            for month, count, battery_days in (
                (0, 40, 622),
                (1, 15, 622),
                (12, 35, 880),
                (13, 13, 880),
            )
        ),
    ),
    scanned_share=(0.245, 0.082, 0.053, 0.0),
    survey_share=np.where((_MONTH >= 2) & (_MONTH <= 4), 0.022, 0.0),
    held_after_tagging=100,
    hooking_trials=((16.0, 40), (18.0, 40), (20.0, 40), (22.0, 40), (24.0, 40)),
    aged_each_year=2000,
)

TRUTH = Truth(
    harvest=_SHARES_OF_HARVEST[_MONTH] * _ANNUAL_HARVEST[_YEAR, None],
    natural=np.where(_SUMMER, (ANNUAL_M[_YEAR] - 9 * _M_OUTSIDE_SUMMER) / 3, _M_OUTSIDE_SUMMER),
    released_alive=_RELEASED_ALIVE[_MONTH],
    reporting=(0.17, 0.30, 0.33, 0.33, 0.33),
    loss=0.06,
    tagging_survival=0.99,
    hooking_mortality=_HOOKING[_MONTH],
    pit_retention=0.94,
    availability=(_IN_SOUNDS, 1.0, _IN_SOUNDS, _IN_SOUNDS, 1.0),
    detection=_DETECTION[_MONTH] * np.linspace(1, 0.88, N_MONTHS),
    death_detection=0.10,
    water_temp_c=WATER_TEMP_C[_MONTH],
    stock=200_000,
)
