"""Mortality from catch at age."""
