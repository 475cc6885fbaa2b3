"""The one write path: the writer, and the revisions and flags that it leaves."""
