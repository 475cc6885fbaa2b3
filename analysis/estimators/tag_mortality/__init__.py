"""Fishing and natural mortality from tag returns. `model.py` puts the parts together."""
