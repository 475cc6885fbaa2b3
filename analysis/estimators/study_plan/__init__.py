"""The precision and the cost to expect of a tagging study, before any fish is tagged."""
