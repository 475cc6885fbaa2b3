"""Catch per unit effort."""
