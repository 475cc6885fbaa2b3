"""Saved analyses, and the work of keeping their results current."""
