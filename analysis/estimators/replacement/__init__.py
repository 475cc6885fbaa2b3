"""First-year survival against what replacement takes."""
