"""Robots, the scene description and its compilation to MuJoCo, and trained weights."""
