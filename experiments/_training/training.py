"""The training loop: collect, update, and then lessons, summaries and checkpoints as they fall due."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from ...agents._policy import check_fit
from ...agents._policy_file import Policy, PolicyInfo
from ...assets._errors import UsageError
from ...envs._description import describe
from .._output import console, plain, progress
from .checkpoints import Checkpoint, save_checkpoint
from .cloning import Cloner, read_episodes
from .config import Config
from .curriculum import Curriculum
from .logs import Logs
from .monitor import Monitor
from .network import design_network
from .ppo import PPOLearner
from .run_folder import RunFolder
from .sac import SACLearner
from .video import Filmer

_SECONDS_BETWEEN_PRETRAINING_CHECKPOINTS = 60.0
_MIN_INHERITED_COUNT = 10_000


class Training:
    """Build it, then `restore` or `inherit` if there is something to start from, then `run`."""

    def __init__(self, config: Config, venv: VecEnv, folder: RunFolder, seed: int) -> None:
        self._wall_origin, self._cpu_origin = time.monotonic(), time.process_time()
        self._behavior = behavior = config.behavior
        self._venv = venv
        self._folder = folder
        self._description = description = describe(venv)
        self._curriculum = Curriculum(config.parameters, venv.num_envs)
        self._monitor = Monitor(venv, self._curriculum, behavior.reward_signals.extrinsic.strength)
        kind = SACLearner if behavior.trainer_type == "sac" else PPOLearner
        self.learner = kind(behavior, design_network(behavior, description), self._monitor, seed, config.device)
        self._cloner = None
        if cloning := behavior.behavioral_cloning:
            try:
                episodes = read_episodes(behavior, cloning, description)
            except UsageError as error:
                raise config.source.error(("behavioral_cloning", "demo_path"), str(error)) from None
            self._cloner = Cloner(self.learner, cloning, episodes)
        self._has_statistics = False

    def restore(self, checkpoint: Checkpoint) -> None:
        """Goes on exactly where the checkpoint was taken, but with new episodes."""
        info = checkpoint.policy.info
        self._check_network(info, str(self._folder.path))
        if info.algorithm != self.learner.name:
            raise UsageError(f"{self._folder.path} was trained with {info.algorithm}, and this is {self.learner.name}.")
        self.learner.restore(checkpoint.arrays)
        self._curriculum.restore(checkpoint.progress["curriculum"])
        self._monitor.restore(checkpoint.progress["monitor"])
        self._wall_origin -= info.wall_seconds
        self._cpu_origin -= info.cpu_seconds
        self._has_statistics = True
        if self._cloner:
            # Cloning on its own would undo what reinforcement has learnt since.
            epochs = self._cloner.settings.pretrain_epochs
            self._cloner.epochs_done = epochs if info.steps else checkpoint.progress["pretrained_epochs"]

    def inherit(self, checkpoint: Checkpoint, name: str) -> None:
        """Starts at step 0 from another run's networks, or from a policy file's actor."""
        self._check_network(checkpoint.policy.info, name)
        if checkpoint.arrays:
            self.learner.restore_networks(checkpoint.arrays)
        else:
            with torch.no_grad():
                for key, tensor in self.learner.actor_tensors().items():
                    tensor.copy_(torch.tensor(checkpoint.policy.weights[key]))
            self.learner.normalizer.assume(max(checkpoint.policy.info.steps, _MIN_INHERITED_COUNT))
        self._has_statistics = self.learner.starts_trained = True
        if self._cloner:
            self._cloner.epochs_done = self._cloner.settings.pretrain_epochs

    def run(self, seed: int, logs: Logs, filmer: Filmer, should_stop: Callable[[], bool]) -> None:
        """Trains to `max_steps`, or until `should_stop`, and saves."""
        learner, behavior = self.learner, self._behavior
        self._venv.env_method("set_parameters", self._curriculum.values())
        if not self._has_statistics and self._cloner:
            self._cloner.set_statistics()
        elif not self._has_statistics and behavior.network_settings.normalize:
            learner.calibrate(self._venv, seed + self._venv.num_envs)
        learner.begin(seed, should_stop)
        self._pretrain(logs, should_stop)
        if learner.steps == 0:
            self._save()
        self._summarised = (learner.steps, time.monotonic())
        with progress(f"Training {self._folder.id}", behavior.max_steps, learner.steps) as advance:
            while learner.steps < behavior.max_steps and not should_stop():
                before, episodes = learner.steps, self._monitor.episodes
                if not self._learn():
                    break
                if _crossed(before, learner.steps, behavior.summary_freq):
                    self._summarise(logs)
                self._advance_lessons(self._monitor.episodes > episodes)
                if _crossed(before, learner.steps, behavior.checkpoint_interval) and learner.progress < 1:
                    self._save()
                    if filmer.affordable():
                        filmer.film(self.policy(), self._curriculum.values(), logs)
                advance(completed=learner.steps, status=self._status())
            self._save()
        if learner.steps > self._summarised[0]:
            self._summarise(logs)
        if not should_stop():
            filmer.film(self.policy(), self._curriculum.values(), logs)

    def policy(self) -> Policy:
        options = dict(self._description.options)
        options["parameters"] = dict(options.get("parameters") or {}) | self._curriculum.values()
        info = PolicyInfo(
            network=self.learner.network,
            algorithm=self.learner.name,
            env_id=self._description.env_id,
            env_options=plain(options),
            observation_fields=list(self._description.observation_fields),
            steps=self.learner.steps,
            **self._seconds(),
        )
        return Policy(info, self.learner.weights())

    def summary(self) -> dict[str, Any]:
        return {
            "env": self._description.env_id,
            "algorithm": self.learner.name,
            "steps": self.learner.steps,
            "episodes": self._monitor.episodes,
            **self._monitor.recent(),
            "lessons": self._curriculum.numbers(),
            **self._seconds(),
        }

    def _pretrain(self, logs: Logs, should_stop: Callable[[], bool]) -> None:
        cloner, saved_at = self._cloner, time.monotonic()
        if cloner is None or cloner.epochs_done >= cloner.settings.pretrain_epochs:
            return
        self.learner.starts_trained = True
        with progress("Cloning", cloner.settings.pretrain_epochs, cloner.epochs_done) as advance:
            while True:
                loss = cloner.pretrain_epoch()
                advance(status=f"loss {loss:.4f}")
                if cloner.epochs_done == cloner.settings.pretrain_epochs or should_stop():
                    break
                if time.monotonic() - saved_at > _SECONDS_BETWEEN_PRETRAINING_CHECKPOINTS:
                    self._save()
                    saved_at = time.monotonic()
        console.print(f"Cloned for {cloner.epochs_done} epochs, to a loss of {loss:.4f}.")
        logs.scalars(0, {"cloning/loss": loss} | {f"time/{name}": value for name, value in self._seconds().items()})

    def _learn(self) -> bool:
        try:
            if not self.learner.collect():
                return False
            if self._cloner:
                self._cloner.before_update()
            samples = self.learner.update()
            if self._cloner:
                self._cloner.after_update(samples)
        except UsageError:
            self._save()  # the worlds have failed, but what was learnt is whole
            raise
        except ValueError as error:
            if "found invalid values" in str(error):  # torch's distributions refuse NaN
                raise self._diverged() from None
            raise
        return True

    def _advance_lessons(self, episodes_ended: bool) -> None:
        met = self._curriculum.advance(self.learner.progress, episodes_ended)
        for name in met:
            label = self._curriculum.lesson(name).name or self._curriculum.lessons[name]
            console.print(f"Step {self.learner.steps:,}: {name} moves to lesson {label}.")
        if met:
            self._venv.env_method("set_parameters", self._curriculum.values())
        if any(criteria.require_reset for criteria in met.values()):
            self.learner.restart_episodes()

    def _summarise(self, logs: Logs) -> None:
        (steps, then), self._summarised = self._summarised, (self.learner.steps, time.monotonic())
        values = self._monitor.summarise() | self.learner.scalars()
        values |= {f"lesson/{name}": number for name, number in self._curriculum.numbers().items()}
        values |= {f"time/{name}": value for name, value in self._seconds().items()}
        values["time/steps_per_second"] = (self.learner.steps - steps) / max(time.monotonic() - then, 1e-9)
        logs.scalars(self.learner.steps, values)

    def _save(self) -> None:
        policy = self.policy()
        if not all(np.isfinite(array).all() for array in policy.weights.values()):
            raise self._diverged()
        state = {
            "curriculum": self._curriculum.state(),
            "monitor": self._monitor.state(),
            "pretrained_epochs": self._cloner.epochs_done if self._cloner else 0,
        }
        save_checkpoint(self._folder, Checkpoint(policy, self.learner.state(), state), self._behavior.keep_checkpoints)

    def _status(self) -> str:
        recent = self._monitor.recent()
        parts = [f"{name} lesson {number}" for name, number in self._curriculum.numbers().items()]
        if recent["mean_return"] is not None:
            parts = [f"return {recent['mean_return']:.2f}", f"success {recent['success_rate']:.0%}", *parts]
        return ", ".join(parts)

    def _seconds(self) -> dict[str, Any]:
        return {
            "wall_seconds": round(time.monotonic() - self._wall_origin, 2),
            "cpu_seconds": round(time.process_time() - self._cpu_origin, 2),
        }

    def _diverged(self) -> UsageError:
        return UsageError(
            f"Training diverged at step {self.learner.steps:,}: the policy is no longer finite. "
            "Lower learning_rate, then go on from the last checkpoint with --resume."
        )

    def _check_network(self, info: PolicyInfo, name: str) -> None:
        check_fit(info, self._description, name)
        theirs, ours = info.network, self.learner.network
        for setting, was, now in (
            ("trainer_type", info.algorithm.removeprefix("masked-")[:3], self._behavior.trainer_type),
            ("hidden_units", theirs.layers[0], ours.layers[0]),
            ("num_layers", len(theirs.layers), len(ours.layers)),
            ("activation", theirs.activation, ours.activation),
            ("normalize", theirs.clip is not None, ours.clip is not None),
            ("the strides of vis_encode_type", theirs.strides, ours.strides),
        ):
            if was != now:
                raise UsageError(f"{name} was trained with {setting} {was}, and this config has {now}. Use the same.")


def _crossed(before: int, after: int, interval: int) -> bool:
    return after // interval > before // interval
