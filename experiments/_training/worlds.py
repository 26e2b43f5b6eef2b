"""The training environment of a config, and the seeds of its worlds."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv

from ...assets._errors import UsageError, unknown
from ...envs._description import Description, describe
from ...envs._task import load_task
from .config import Config

MakeEnv = Callable[..., VecEnv]
"""With the signature of `twingym.make_sb3`."""

_RESERVED = {"num_envs": "env_settings.num_envs", "threads": "env_settings.threads"}


def world_seed(seed: int, part: int, inherited_steps: int) -> int:
    """The seed of world 0: the start of a random block of 2**32 seeds, above the block that evaluations use.

    Each part of a resumed run gets its own block, and so does a run that starts from another's weights.
    """
    high, low = np.random.SeedSequence([seed, part, inherited_steps]).generate_state(2).tolist()
    return (1 + (high << 32 | low)) << 32


def open_worlds(config: Config, make_env: MakeEnv, warn: Callable[[str], None]) -> VecEnv:
    """Builds the worlds, and finds now what would stop the training later. Fills in the config's defaults."""
    options, settings = config.behavior.env_options, config.env_settings
    for key in _RESERVED.keys() & options.keys():
        raise config.source.error(("env_options", key), f"Set this as {_RESERVED[key]}.")
    settings.num_envs = settings.num_envs or _default_worlds(config)
    venv = _make(config, make_env)
    if config.behavior.trainer_type == "sac" and not isinstance(venv.action_space, spaces.Box):
        venv.close()
        if "control" in options:
            message = "SAC needs continuous actions. Use control joints or cartesian, or trainer_type ppo."
            raise config.source.error(("env_options", "control"), message)
        warn("SAC needs continuous actions, so this run uses control: cartesian.")
        options["control"] = "cartesian"
        venv = _make(config, make_env)
    try:
        _drop_foreign_parameters(config, describe(venv))
        _check_parameters(config, venv)
        _check_buffer(config, describe(venv), venv.num_envs)
    except BaseException:
        venv.close()
        raise
    return venv


def _default_worlds(config: Config) -> int:
    behavior = config.behavior
    if behavior.env_options.get("backend", "sim") != "sim":
        return 1
    if behavior.trainer_type == "sac" or behavior.env_options.get("cameras"):
        return 8
    # At least 64 steps of each world per rollout, so that advantages see some of the future.
    return min(max(behavior.hyperparameters.buffer_size // 64, 1), 256)


def _make(config: Config, make_env: MakeEnv) -> VecEnv:
    options, settings = config.behavior.env_options, config.env_settings
    worlds = (settings.num_envs or 1) * settings.num_areas
    try:
        return make_env(config.env_id, worlds, threads=settings.threads, **options)
    except UsageError as error:
        # The message names the refused option before it lists the valid ones.
        named = [word for word in re.findall(r"\w+", str(error).partition("Valid:")[0]) if word in options]
        raise config.source.error(("env_options", *named[:1]), str(error)) from None


def _drop_foreign_parameters(config: Config, description: Description) -> None:
    """A file written for a Unity scene names that scene's parameters. A name close to one of ours is a slip."""
    known = load_task(description.task).parameters
    for name in [name for name in config.parameters if name not in known]:
        if difflib.get_close_matches(name.lower(), known, cutoff=0.75):
            raise config.source.error(("environment_parameters", name), str(unknown("parameter", name, known)))
        del config.parameters[name]
        config.without_effect.append(f"environment_parameters.{name}")


def _check_parameters(config: Config, venv: VecEnv) -> None:
    for name, lessons in config.parameters.items():
        for number, lesson in enumerate(lessons):
            try:
                venv.env_method("set_parameters", {name: lesson.value.spec()})
            except UsageError as error:
                raise config.source.error(
                    ("environment_parameters", name, "curriculum", number, "value"), str(error)
                ) from None


def _check_buffer(config: Config, description: Description, worlds: int) -> None:
    behavior, space = config.behavior, description.observation_space
    settings, where = behavior.hyperparameters, ("hyperparameters", "buffer_size")
    if getattr(settings, "hindsight", None):
        if not (isinstance(space, spaces.Dict) and "achieved_goal" in space.spaces):
            message = "Hindsight replay needs goals. Set env_options: {observation: goal, reward: sparse}."
            raise config.source.error(("hyperparameters", "hindsight"), message)
        if settings.buffer_size < (needed := 2 * worlds * description.max_steps):
            message = (
                f"Hindsight replay needs room for two episodes of each world. Set buffer_size to {needed} or more."
            )
            raise config.source.error(where, message)
    parts: list[Any] = list(space.spaces.values()) if isinstance(space, spaces.Dict) else [space]
    # SAC keeps each observation twice, and PPO copies its rollout once to shuffle it.
    needed = 2 * settings.buffer_size * sum(int(np.prod(part.shape)) * part.dtype.itemsize for part in parts)
    if hasattr(os, "sysconf") and needed > (memory := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        message = (
            f"This buffer_size needs {needed / 1e9:,.0f} GB, and the machine has {memory / 1e9:,.0f} GB. Lower it."
        )
        raise config.source.error(where, message)
