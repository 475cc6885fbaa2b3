"""Lists of records at any size: filters, pages and totals."""
