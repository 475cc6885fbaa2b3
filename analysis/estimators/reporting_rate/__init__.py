"""The share of recovered tags that are reported."""
