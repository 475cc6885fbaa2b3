"""Fish with transmitters."""
