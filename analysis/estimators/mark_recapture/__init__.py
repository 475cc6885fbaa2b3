"""Abundance of a closed population, from marks given and seen within a season."""
