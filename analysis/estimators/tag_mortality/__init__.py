"""Fishing and natural mortality from tag returns. `estimate.py` is the way in."""
