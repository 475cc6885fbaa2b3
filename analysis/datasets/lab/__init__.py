"""Specimens, with their reads, gonads and parentage."""
