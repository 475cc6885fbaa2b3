"""One module per analysis. Each has a `METHOD`, which `analysis.methods.shared.registry` finds."""
