"""The estimates: pure estimators, and the saved analyses that keep them current."""

from fieldlog import released

released.keep_importing()
