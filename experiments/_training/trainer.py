"""`train`: from a config to a run folder."""

from __future__ import annotations

import contextlib
import importlib.metadata
import platform
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import torch
import yaml

from ... import make_sb3
from ...agents._policy_file import POLICY_NAME
from ...assets._errors import UsageError
from ...assets._text import user_path
from .._output import console, warn
from .checkpoints import Checkpoint, latest_checkpoint, list_checkpoints, read_checkpoint
from .config import Config, Overrides, load_config, parse_overrides
from .logs import Logs
from .run_folder import CONFIGURATION, RunFolder
from .training import Training
from .video import Filmer
from .worlds import MakeEnv, open_worlds, world_seed

_PACKAGES = ("twingym", "mujoco", "gymnasium", "stable-baselines3", "sb3-contrib", "torch", "numpy")
_PATIENCE_SECONDS = 10.0  # a double press must not abort the saving, but a hung trainer must be stoppable


class Interrupted(KeyboardInterrupt):
    """Ctrl+C or SIGTERM stopped the training, and it was saved."""

    def __init__(self, summary: dict[str, Any]) -> None:
        super().__init__()
        self.summary = summary


def train(
    config_path: str | Path,
    run_id: str,
    results_dir: str | Path = "results",
    *,
    resume: bool = False,
    force: bool = False,
    initialize_from: str | Path | None = None,
    max_steps: int | None = None,
    seed: int | None = None,
    overrides: Overrides = (),
    behavior: str | None = None,
    make_env: MakeEnv = make_sb3,
    make_video_env: MakeEnv = make_sb3,
) -> dict[str, Any]:
    """Trains into `results_dir/run_id` and returns the summary that `twingym train --json` prints."""
    flags = {"max_steps": max_steps, "env_settings.seed": seed}
    overrides = parse_overrides(overrides) | {key: value for key, value in flags.items() if value is not None}
    config = load_config(config_path, overrides, behavior)
    if resume and initialize_from is not None:
        raise UsageError("--resume goes on with a run and --initialize-from starts a new one. Give one of them.")
    folder = RunFolder(results_dir, run_id)
    with contextlib.ExitStack() as stack:
        earlier = stack.enter_context(folder.claim(resume, force))
        stack.enter_context(_torch_settings(config))
        if config.env_settings.seed < 0:
            config.env_settings.seed = earlier["seed"] if earlier else secrets.randbelow(2**31)
        record: dict[str, Any] = earlier or {"parts": [], "initialized_from": None}
        record["seed"] = config.env_settings.seed
        checkpoint = latest_checkpoint(folder, warn) if earlier else None
        origin = initialize_from or record.get("initialized_from") or config.behavior.init_path
        parent = None
        if origin and checkpoint is None:
            record["initialized_from"], parent = _read_parent(str(origin), folder)

        venv = stack.enter_context(contextlib.closing(open_worlds(config, make_env, warn)))
        if config.without_effect:
            warn(f"These settings have no effect in twingym: {', '.join(config.without_effect)}.")
        first_world = world_seed(record["seed"], len(record["parts"]), parent.policy.info.steps + 1 if parent else 0)
        training = Training(config, venv, folder, seed=(first_world >> 32) % 2**32)
        if checkpoint:
            training.restore(checkpoint)
        elif parent:
            training.inherit(parent, str(origin))
        del checkpoint, parent  # they can hold a whole replay buffer

        # Everything has been checked: only now does the folder change.
        should_stop = stack.enter_context(_stop_requests())
        if force:
            folder.clear()
        step = training.learner.steps
        record["parts"].append(_part(step, first_world))
        folder.write_record(record | {"status": "started", "summary": None})
        _write_configuration(folder, config, len(record["parts"]) - 1)
        console.print(
            f"Training {config.env_id} with {training.learner.name} on {venv.num_envs} worlds, "
            f"from step {step:,} to {config.behavior.max_steps:,}, into {folder.path}."
        )
        if step and step >= config.behavior.max_steps:
            warn("The run has already reached max_steps. To train on, raise it with --max-steps.")
        logs = Logs(folder, len(record["parts"]), step)
        training.run(first_world, logs, Filmer(config, make_video_env, warn), should_stop)

        status = "interrupted" if should_stop() else "finished"
        folder.write_record(record | {"status": status, "summary": training.summary()})
        paths = {"run_id": run_id, "path": str(folder.path), "policy": str(folder.path / POLICY_NAME)}
        summary = paths | {"status": status, "seed": record["seed"]} | training.summary()
    if status == "interrupted":
        raise Interrupted(summary)
    return summary


def _read_parent(origin: str, folder: RunFolder) -> tuple[str, Checkpoint]:
    """What to start from: a run id, a run folder, a checkpoint or a policy file."""
    path = next((path for path in (folder.path.parent / origin, user_path(origin)) if path.exists()), None)
    if path is None:
        raise UsageError(f"Cannot start from {origin}: it is no run in {folder.path.parent}, and no path.")
    if path.is_dir():
        path = [path / POLICY_NAME, *list_checkpoints(path)][-1]
    return str(path.resolve()), read_checkpoint(path, replay=False)


def _part(step: int, first_world: int) -> dict[str, Any]:
    versions = {"python": platform.python_version()} | {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "from_step": step,
        "first_world_seed": str(first_world),  # beyond what most JSON readers hold exactly
        "platform": platform.platform(),
        "versions": versions,
    }


def _write_configuration(folder: RunFolder, config: Config, earlier_parts: int) -> None:
    text, file = yaml.safe_dump(config.resolved(), sort_keys=False), folder.path / CONFIGURATION
    if file.exists() and (before := file.read_text(encoding="utf-8", errors="replace")) != text:
        name = f"configuration-part{earlier_parts}.yaml"
        folder.write_text(name, before)
        warn(f"The settings differ from those that this run had so far, which are kept in {folder.path / name}.")
    folder.write_text(CONFIGURATION, text)


@contextlib.contextmanager
def _torch_settings(config: Config) -> Iterator[None]:
    try:
        torch.zeros(1, device=config.device).cpu()
    except (RuntimeError, AssertionError, ImportError):  # torch asserts when it was built without the device
        message = f"torch cannot use the device {config.device!r} on this machine. Use cpu."
        raise config.source.error(("torch_settings", "device"), message) from None
    before = torch.get_num_threads()
    torch.set_num_threads(config.env_settings.threads or before)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextlib.contextmanager
def _stop_requests() -> Iterator[Callable[[], bool]]:
    """Turns Ctrl+C and SIGTERM into a request that the loop answers between updates, when the state is whole."""
    asked_at: list[float] = []

    def request(*_: Any) -> None:
        asked_at.append(time.monotonic())
        if asked_at[-1] - asked_at[0] > _PATIENCE_SECONDS:
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield lambda: bool(asked_at)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
