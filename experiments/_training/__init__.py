"""ML-Agents-style training on Stable-Baselines3."""
