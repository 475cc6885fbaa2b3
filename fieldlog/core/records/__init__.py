"""How a kind of record is declared: its columns, and the checks that kinds share."""
