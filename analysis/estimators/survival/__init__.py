"""Apparent survival, capture probability and abundance from live recaptures of tagged fish."""
