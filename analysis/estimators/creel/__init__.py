"""Effort and catch from a creel survey."""
