"""What a task owns: its scene, its starts, its observation, its reward and its end. It never touches a simulator."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..assets._scene import Scene
from ..hw_bridge._backend import Start, State
from ._parameters import Parameter


@dataclass(frozen=True)
class Quantity:
    """One part of the state observation. Values beyond ±`bound` are clipped."""

    shape: tuple[int, ...]
    unit: str
    frame: str
    bound: float


@dataclass(slots=True)
class Verdict:
    """A task's view of one step. Arrays have a leading world axis."""

    reward_terms: np.ndarray
    """(terms, worlds), in the order of `Task.reward_terms`"""
    success: np.ndarray
    failure: np.ndarray
    """int: 0 while the episode may go on, else 1 + an index into `Task.failures`"""


class Task(ABC):
    scene: ClassVar[Scene]
    choices: ClassVar[Mapping[str, tuple[str, ...]]]
    """The values of `control`, `observation`, `reward` and the task's own options. The first is the default."""
    parameters: ClassVar[Mapping[str, Parameter]]
    failures: ClassVar[tuple[str, ...]]
    moves_gripper: ClassVar[bool] = True
    """If not, the gripper stays as the start set it, whatever the action."""
    needs_simulator: ClassVar[str] = ""
    """Why it cannot run on hardware, if it cannot."""

    max_steps: int
    time_limit: np.ndarray
    """(worlds,) the steps after which each world's episode is truncated; at most `max_steps`."""
    reward_terms: tuple[str, ...]
    quantities: Mapping[str, Quantity]
    goal_quantity: Quantity
    """Only for tasks that offer the `goal` observation."""
    memory: dict[str, np.ndarray]
    """All that the task remembers between steps, with a leading world axis. Snapshots copy it."""

    @abstractmethod
    def __init__(self, options: Mapping[str, Any], values: Mapping[str, np.ndarray]) -> None:
        """`values` holds each world's current parameters, and is kept up to date by the loop."""

    @classmethod
    def variant(cls, options: Mapping[str, Any]) -> type[Task]:
        """The class that plays these options."""
        return cls

    @classmethod  # noqa: B027 - most tasks accept every combination
    def check(cls, options: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        """Raise a UsageError if these options and parameter settings, each valid alone, do not go together."""

    @abstractmethod
    def sample(self, worlds: np.ndarray, rngs: Sequence[np.random.Generator]) -> Start:
        """A solvable start for each of `worlds`, drawn from its own generator alone."""

    @abstractmethod
    def begin(self, worlds: np.ndarray, state: State, command: np.ndarray) -> None:
        """Set the memory of `worlds` from the first state of their episodes."""

    @abstractmethod
    def judge(self, state: State, command: np.ndarray, steps: np.ndarray) -> Verdict:
        """Score the step that led to `state`. `command` is (worlds, joints + 1), and `steps` counts this one."""

    @abstractmethod
    def observe(self, state: State, command: np.ndarray) -> Sequence[np.ndarray]:
        """One (worlds, size) array for each of `quantities`, in their order."""

    @abstractmethod
    def metrics(self, state: State) -> dict[str, np.ndarray]:
        """(worlds,) measurements for episodes that end in `state`; NaN where one does not apply."""

    def goals(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The achieved and the desired goal of each world."""
        raise NotImplementedError

    def goal_reward(self, achieved: np.ndarray, desired: np.ndarray) -> np.ndarray:
        raise NotImplementedError


def load_task(path: str) -> type[Task]:
    """The class that `module:Class` names."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)
