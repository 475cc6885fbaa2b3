"""Tagged fish, and all that was seen of them since."""
