"""Demonstrations on disk: a Minari dataset, with twingym's own facts in its metadata."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

from ...assets._errors import UsageError, missing_extra
from ...assets._text import user_path

FORMAT_VERSION = 1
METADATA_KEY = "twingym"

Observations = np.ndarray | dict[str, np.ndarray]


@dataclass(frozen=True)
class Demonstration:
    """One episode of T steps. Time is the first axis of every array."""

    observations: Observations
    """T + 1 of them, from the reset to after the last action. A Dict observation is a dict of arrays."""
    actions: np.ndarray
    rewards: np.ndarray
    terminations: np.ndarray
    truncations: np.ndarray
    seed: int | None
    success: bool


@dataclass(frozen=True)
class Demonstrations:
    env_id: str
    options: dict[str, Any]
    """`gym.make(env_id, **options)` is the environment that they were recorded in."""
    observation_space: gym.Space[Any]
    action_space: gym.Space[Any]
    episodes: list[Demonstration]


def import_minari(feature: str) -> ModuleType:
    try:
        import h5py  # noqa: F401 - Minari itself asks for it only when it first touches a file
        import minari
    except ImportError:
        raise missing_extra(feature, "minari") from None
    return minari


def load_demonstrations(path: str | Path) -> Demonstrations:
    """Read a folder written by `twingym record`, or by Minari's own collector on a twingym environment."""
    folder = user_path(path)
    data = next((place for place in (folder / "data", folder) if (place / "metadata.json").is_file()), None)
    if data is None:
        raise UsageError(
            f"There is no Minari dataset in {folder}. Make one: twingym record ENV --agent expert --out {folder}"
        )
    minari = import_minari("Reading demonstrations")
    try:
        metadata = json.loads((data / "metadata.json").read_text(encoding="utf-8"))
        env_id, options = _environment(metadata, folder)
        # Without stored spaces Minari would build the environment that the file names, which runs code of its choice.
        for space in ("observation_space", "action_space"):
            if space not in metadata:
                raise KeyError(space)
        dataset = minari.MinariDataset(data)
        seeds = [facts.get("seed") for facts in dataset.storage.get_episode_metadata(dataset.episode_indices)]
        episodes = [_episode(episode, seed) for episode, seed in zip(dataset, seeds, strict=True)]
    except UsageError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"The dataset in {folder} cannot be read ({type(error).__name__}: {error}). Copy or record it again."
        ) from error
    if not episodes:
        raise UsageError(f"The dataset in {folder} holds no episode. Record it again.")
    return Demonstrations(env_id, options, dataset.observation_space, dataset.action_space, episodes)


def _environment(metadata: dict[str, Any], folder: Path) -> tuple[str, dict[str, Any]]:
    if METADATA_KEY not in metadata:
        spec = json.loads(metadata["env_spec"])
        return spec["id"], {key: value for key, value in spec["kwargs"].items() if not key.startswith("_")}
    ours = metadata[METADATA_KEY]
    if ours["format_version"] > FORMAT_VERSION:
        raise UsageError(
            f"The dataset in {folder} has format version {ours['format_version']}, and this twingym reads up to "
            f"{FORMAT_VERSION}. Upgrade twingym."
        )
    return ours["env_id"], ours["options"]


def _episode(episode: Any, seed: int | None) -> Demonstration:
    successes = (episode.infos or {}).get("is_success", [False])
    return Demonstration(
        episode.observations,
        episode.actions,
        episode.rewards,
        episode.terminations,
        episode.truncations,
        seed,
        bool(successes[-1]),
    )
