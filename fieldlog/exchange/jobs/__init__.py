"""Load, correct and undo an import."""
