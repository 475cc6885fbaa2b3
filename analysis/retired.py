"""Released names that the product no longer uses, each made of what replaced it."""

from analysis.methods.shared.registry import watched_methods

FIRST_METHODS = watched_methods()
