"""Age composition and length at age, through an age-length key."""
