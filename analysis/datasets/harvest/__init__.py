"""Landings and creel surveys."""
