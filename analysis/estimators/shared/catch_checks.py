"""The assumptions that sizes and ages make of the catch that they describe."""

from analysis.estimators.shared.checks import unchecked

FROM_A_SURVEY = unchecked(
    "The fish were taken at random from the catch",
    "Fish that were picked out, as for tagging or the lab, are seldom of the usual sizes.",
)
ONE_GEAR = unchecked(
    "Each year's fish are of one gear and protocol",
    "Gears select for size, so a mixture leans toward the one that caught most.",
)
ONE_LENGTH_TYPE = unchecked(
    "Lengths are of one type", "Fork and standard lengths are shorter than total lengths."
)
EVEN_GEAR = unchecked(
    "The gear takes all sizes alike",
    "One gear cannot tell. The result is of its catch, which may lack the small or the large fish.",
)
INDEPENDENT_FISH = unchecked(
    "Fish are independent of each other",
    "Fish of one sample tend to be alike. With few samples, the intervals are too narrow.",
)
TRUE_AGES = unchecked(
    "Ages are read without bias",
    "Scales often make old fish too young. Compare readers and known ages with age-precision.",
)
