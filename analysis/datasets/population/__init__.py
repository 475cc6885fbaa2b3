"""The inputs of models that rest on settings and on other analyses, not on records."""
