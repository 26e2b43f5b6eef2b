"""Agents for the pick-and-place cell."""
