"""What an estimator is given."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass

ESTIMATE = "estimate"
LEAST_SHARE = 0.01
