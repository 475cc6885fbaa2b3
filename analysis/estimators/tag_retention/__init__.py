"""How many tags stay on, and how many fish survive being tagged or hooked."""
