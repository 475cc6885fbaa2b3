"""Abundance in a closed reach, from catches that fall pass by pass."""
