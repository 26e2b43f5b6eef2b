"""The pick-and-place cell of Zhou et al."""
