"""Checkpoints: policy files that also hold all that training needs to go on."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save_file

from ...agents._policy_file import POLICY_KEY, POLICY_NAME, TRAINING_PREFIX, Policy, read_policy
from ...assets._errors import UsageError
from .run_folder import CHECKPOINTS, RunFolder

CHECKPOINT_VERSION = 1
_KEY = "twingym.checkpoint"


@dataclass(frozen=True)
class Checkpoint:
    policy: Policy
    arrays: dict[str, np.ndarray]
    """The learner's state. Empty where the file is a plain policy."""
    progress: dict[str, Any]
    """The lessons and the count of episodes."""


def list_checkpoints(run: Path) -> list[Path]:
    """Oldest first."""
    return sorted((run / CHECKPOINTS).glob(f"step-{'[0-9]' * 12}.safetensors"))


def save_checkpoint(folder: RunFolder, checkpoint: Checkpoint, keep: int) -> None:
    """Writes a checkpoint and the run's policy. Older checkpoints go only after that."""
    policy = checkpoint.policy
    header = {
        POLICY_KEY: policy.info.model_dump_json(),
        _KEY: json.dumps({"version": CHECKPOINT_VERSION} | checkpoint.progress),
    }
    arrays = policy.weights | {TRAINING_PREFIX + name: array for name, array in checkpoint.arrays.items()}
    name = f"{CHECKPOINTS}/step-{policy.info.steps:012d}.safetensors"
    folder.write(name, lambda path: save_file(arrays, path, header))
    save_policy(folder, policy)
    for old in list_checkpoints(folder.path)[:-keep]:
        old.unlink()


def save_policy(folder: RunFolder, policy: Policy) -> None:
    folder.write(POLICY_NAME, lambda path: save_file(policy.weights, path, {POLICY_KEY: policy.info.model_dump_json()}))


def read_checkpoint(path: Path, replay: bool = True) -> Checkpoint:
    """A checkpoint or a plain policy file."""
    policy = read_policy(path)
    with safe_open(path, "numpy") as stored:
        progress = json.loads(stored.metadata().get(_KEY, "{}"))
        if progress.get("version", 0) > CHECKPOINT_VERSION:
            raise UsageError(f"{path} was written by a newer twingym. Upgrade twingym.")
        names = [name.removeprefix(TRAINING_PREFIX) for name in stored.keys() if name not in policy.weights]  # noqa: SIM118
        wanted = [name for name in names if replay or not name.startswith("replay/")]
        return Checkpoint(policy, {name: stored.get_tensor(TRAINING_PREFIX + name) for name in wanted}, progress)


def latest_checkpoint(folder: RunFolder, warn: Callable[[str], None]) -> Checkpoint | None:
    """The newest whole checkpoint, or None if the run stopped before its first. Damaged ones are set aside."""
    damaged = []
    for path in reversed(list_checkpoints(folder.path)):
        try:
            with safe_open(path, "numpy"):
                pass
        except SafetensorError:
            damaged.append(path)
            continue
        checkpoint = read_checkpoint(path)
        for other in damaged:
            warn(f"{other} is damaged, so training goes on from {path.name}.")
            other.replace(other.with_suffix(".damaged"))  # or it would count as the newest when old ones are removed
        return checkpoint
    if damaged or (folder.path / POLICY_NAME).exists():
        raise UsageError(
            f"{folder.path} has no whole checkpoint. "
            f"Start a new run from its policy with --initialize-from {folder.path / POLICY_NAME}."
        )
    return None
