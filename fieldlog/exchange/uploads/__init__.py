"""An import's files, kept in the database, and who may open them."""
