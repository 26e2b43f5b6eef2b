"""The trained weights that ship with the package. Each is named after the config that trains it again."""

from __future__ import annotations

from pathlib import Path

SHIPPED_WEIGHTS = ("pick_place_detour", "pick_place_ppo")


def weights_file(name: str) -> Path:
    return Path(__file__).parent / "weights" / f"{name}.safetensors"


def curve_file(name: str) -> Path:
    """The `summaries.jsonl` of our run of the config of that name."""
    return weights_file(name).with_suffix(".jsonl")
