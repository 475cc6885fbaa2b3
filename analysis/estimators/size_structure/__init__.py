"""The sizes and sexes of the catch."""
