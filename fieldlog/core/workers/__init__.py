"""How the workers are woken, and how they show that they live."""
