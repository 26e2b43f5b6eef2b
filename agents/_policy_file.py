"""The policy file: one .safetensors file of arrays and JSON, so that loading it runs no code.

Arrays, all float32. `dense.N` are the hidden layers and `image.I` is the encoder of input I:

    mean, scale                              of the vector inputs, concatenated in order
    image.I.conv.N.{weight,bias}, image.I.out.{weight,bias}
    dense.N.{weight,bias}, head.{weight,bias}
    log_std (gaussian) or log_std.{weight,bias} (squashed)

A checkpoint is a policy file with further arrays under `training/`.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from pydantic import BaseModel
from safetensors import SafetensorError, safe_open

from ..assets._errors import UsageError
from ..assets._text import user_path

POLICY_NAME = "policy.safetensors"
POLICY_KEY = "twingym.policy"
POLICY_VERSION = 1
TRAINING_PREFIX = "training/"

Activation = Literal["swish", "tanh", "relu", "elu"]


class Input(BaseModel):
    """One array of the observation."""

    key: str | None
    """None where the observation is a single array."""
    shape: tuple[int, ...]
    dtype: str
    image_scale: float | None = None
    """For an image (height, width, channels), the factor that brings its pixels into [0, 1]."""


class Actions(BaseModel):
    """How the network's last layer becomes an action."""

    kind: Literal["gaussian", "squashed", "categorical"]
    shape: tuple[int, ...]
    low: list[float] = []
    high: list[float] = []
    choices: list[int] = []
    """The size of each discrete branch."""


class Mask(BaseModel):
    """Where the observation says which discrete actions are allowed."""

    key: str | None
    start: int
    stop: int


class Network(BaseModel):
    inputs: list[Input]
    clip: float | None
    """The bound on normalised inputs; None without normalisation."""
    strides: list[int]
    """Of each image encoder's convolutions."""
    layers: list[int]
    activation: Activation
    actions: Actions
    mask: Mask | None = None


class PolicyInfo(BaseModel):
    version: int = POLICY_VERSION
    network: Network
    algorithm: str
    env_id: str
    env_options: dict[str, Any]
    observation_fields: list[str]
    steps: int = 0
    wall_seconds: float = 0.0
    cpu_seconds: float = 0.0


@dataclass(frozen=True)
class Policy:
    info: PolicyInfo
    weights: dict[str, np.ndarray]


def read_policy(path: str | Path) -> Policy:
    """The policy of a run folder, a policy file or a checkpoint."""
    file = user_path(path)
    if file.is_dir():
        file = file / POLICY_NAME
        if not file.is_file():
            raise UsageError(f"{path} holds no {POLICY_NAME}. Give the folder of a training run, such as results/ID.")
    if not file.is_file():
        raise UsageError(f"There is no policy at {path}. Give the folder of a training run or a .safetensors file.")
    try:
        with safe_open(file, "numpy") as stored:
            header = json.loads((stored.metadata() or {})[POLICY_KEY])
            newer = header["version"] > POLICY_VERSION
            if not newer:
                names = [name for name in stored.keys() if not name.startswith(TRAINING_PREFIX)]  # noqa: SIM118
                return Policy(PolicyInfo.model_validate(header), {name: stored.get_tensor(name) for name in names})
    except OSError as error:
        raise UsageError(f"Cannot read {file}: {error}.") from None
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise UsageError(f"{file} is damaged, or is not a policy written by `twingym train`.") from None
    raise UsageError(f"{file} has format {header['version']} and this twingym reads {POLICY_VERSION}. Upgrade twingym.")


def inputs_of(space: spaces.Space[Any]) -> list[Input]:
    """The arrays of an observation space, in the order in which a network reads them."""
    parts = sorted(space.spaces.items()) if isinstance(space, spaces.Dict) else [(None, space)]
    inputs = []
    for key, part in parts:
        if not isinstance(part, spaces.Box | spaces.MultiBinary):
            raise UsageError(f"A policy reads arrays, but the observation {key or ''} is {part}.")
        scale = None
        if len(part.shape) == 3 and part.dtype == np.uint8:
            scale = 1 / 255
        elif len(part.shape) == 3 and (key or "").endswith("depth"):
            scale = 1 / 2  # a robot cell lies within two metres of its cameras
        inputs.append(Input(key=key, shape=part.shape, dtype=str(part.dtype), image_scale=scale))
    return inputs


def actions_of(space: spaces.Space[Any], squashed: bool) -> Actions:
    if isinstance(space, spaces.Box):
        kind = "squashed" if squashed else "gaussian"
        return Actions(kind=kind, shape=space.shape, low=space.low.ravel().tolist(), high=space.high.ravel().tolist())
    if isinstance(space, spaces.Discrete):
        return Actions(kind="categorical", shape=(), choices=[int(space.n)])
    if isinstance(space, spaces.MultiDiscrete):
        return Actions(kind="categorical", shape=space.shape, choices=space.nvec.ravel().tolist())
    raise UsageError(f"A policy cannot act in {space}. Choose another `control`.")
