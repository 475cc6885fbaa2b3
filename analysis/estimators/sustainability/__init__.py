"""Indicators of abundance and relative F, against their thresholds."""
