"""The records of a fisheries monitoring program."""

__version__ = "0.3.0"
