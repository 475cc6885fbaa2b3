"""Records and tables as files."""
