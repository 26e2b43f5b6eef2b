"""Playing, scoring and recording episodes."""
