"""The one map that every page uses, and what lies under it: tiles and a shoreline."""
