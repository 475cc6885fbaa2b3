"""From a table's headings and cells to the fields of a kind of record."""
