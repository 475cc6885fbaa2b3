"""The cut in harvest that is needed, and the rules that give it."""
