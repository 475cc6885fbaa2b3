"""Length at age, and weight at length."""
