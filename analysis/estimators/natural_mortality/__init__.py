"""Natural mortality from life history."""
