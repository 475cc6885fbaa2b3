"""Dates and numbers as people, spreadsheets and devices write them."""
