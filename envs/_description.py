"""An environment's fixed description: all that an agent may know besides its observations."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import gymnasium as gym

from ..assets._errors import UsageError, unknown


class FrozenDict(dict[str, Any]):
    """A read-only dict that, unlike a mapping proxy, can be pickled and written as JSON."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("An environment's description is read-only. Copy it with dict() first.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse  # pyright: ignore[reportAssignmentType]

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


@dataclass(frozen=True)
class Field:
    """One named part of the state observation."""

    slice: slice
    """Where it lies in the flat observation."""
    shape: tuple[int, ...]
    unit: str
    frame: str


@dataclass(frozen=True)
class Description:
    task: str
    """The task class as `module:Class`, as registered."""
    options: Mapping[str, Any]
    """Every option, defaults included, as plain JSON data. `gym.make(env_id, **options)` accepts it."""
    observation_space: gym.Space[Any]
    """Of one world."""
    action_space: gym.Space[Any]
    """Of one world."""
    observation_fields: Mapping[str, Field]
    dt: float
    """Seconds per control step."""
    max_steps: int

    @property
    def env_id(self) -> str:
        return next(name for name, spec in gym.registry.items() if spec.kwargs.get("_task") == self.task)


def describe(env: Any) -> Description:
    """The description of a single, vector or Stable-Baselines3 environment, through any wrappers."""
    description = getattr(getattr(env, "unwrapped", env), "_description", None)
    if description is None and hasattr(env, "get_attr"):
        with contextlib.suppress(AttributeError):
            description = env.get_attr("_description")[0]
    if not isinstance(description, Description):
        raise UsageError(f"Expected a twingym environment, such as gym.make('twingym/PickPlace-v0'), not {env!r}.")
    return description


def env_ids() -> list[str]:
    """Every registered environment that runs on twingym's loop."""
    return [name for name, spec in gym.registry.items() if "_task" in spec.kwargs]


def resolve_env_id(name: str) -> str:
    """The full id for `twingym/PickPlace-v0`, `PickPlace-v0` or `PickPlace` (the newest version)."""
    specs = [gym.registry[env_id] for env_id in env_ids()]
    matches = [
        spec
        for spec in specs
        if name in (spec.id, spec.name, f"{spec.namespace}/{spec.name}", f"{spec.name}-v{spec.version}")
    ]
    if not matches:
        raise unknown("environment", name, env_ids())
    return max(matches, key=lambda spec: spec.version or 0).id
