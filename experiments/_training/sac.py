"""SAC, with hindsight replay and demonstrations where the config asks for them."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC, HerReplayBuffer
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from ...agents._policy_file import Network
from .._evaluation.demonstrations import Demonstration
from .learner import Arrays, Learner, RawImages, under
from .network import Features
from .replay import MixedReplay, demonstration_buffer, replay_state, restore_replay
from .settings import Behavior, SACSettings

_CLONED_ENTROPY = 0.01  # ML-Agents' 1.0 would trade a cloned skill for entropy within a few updates


class _SAC(RawImages, SAC):
    pass


class SACLearner(Learner):
    def __init__(self, behavior: Behavior[SACSettings], network: Network, venv: VecEnv, seed: int, device: str) -> None:
        super().__init__(behavior, network, venv)
        self._settings = settings = behavior.hyperparameters
        self.name = "sac-her" if settings.hindsight else "sac"
        hindsight: dict[str, Any] = {}
        if her := settings.hindsight:
            hindsight = {"n_sampled_goal": her.goals, "goal_selection_strategy": her.strategy}
        entropy = settings.init_entcoef or (_CLONED_ENTROPY if behavior.behavioral_cloning else 1.0)
        self.model = _SAC(
            self._policy_name(),
            self.venv,
            learning_rate=self.learning_rate,
            buffer_size=settings.buffer_size,
            batch_size=settings.batch_size,
            tau=settings.tau,
            gamma=behavior.reward_signals.extrinsic.gamma,
            ent_coef=f"auto_{entropy}",
            replay_buffer_class=HerReplayBuffer if hindsight else None,
            replay_buffer_kwargs=hindsight,
            policy_kwargs=self._policy_kwargs() | {"optimizer_kwargs": {"fused": True}},
            seed=seed,
            device=device,
        )
        self._hindsight = hindsight
        self._replay = self.model.replay_buffer
        self.optimizers = {
            "actor": self.model.actor.optimizer,
            "critic": self.model.critic.optimizer,
            "entropy": self.model.ent_coef_optimizer,
        }
        if self.init_log_std is not None:
            nn.init.zeros_(self.model.actor.log_std.weight)
            nn.init.constant_(self.model.actor.log_std.bias, self.init_log_std)

    def keep_demonstrations(self, episodes: list[Demonstration], share: float) -> None:
        if share > 0:
            strength = self.behavior.reward_signals.extrinsic.strength
            demonstrations = demonstration_buffer(self.model, episodes, strength, self._hindsight)
            self.model.replay_buffer = MixedReplay(self._replay, demonstrations, share)

    def _collect(self) -> bool:
        model = self.model
        random_steps = 0 if self.starts_trained else self._settings.buffer_init_steps
        rollout = model.collect_rollouts(
            self.venv, self._callback, model.train_freq, self._replay, learning_starts=random_steps
        )
        if not rollout.continue_training:
            return False
        self._observe(model._last_obs)
        if self._hindsight:
            # Relabelled goals are achieved ones. The statistics of a fixed goal would clip them all.
            self._observe(model._last_obs | {"desired_goal": model._last_obs["achieved_goal"]})
        return True

    def update(self) -> int:
        settings = self._settings
        if self.steps < max(settings.buffer_init_steps, settings.batch_size):
            return 0
        if self._hindsight and not self._replay.ep_length.any():
            return 0  # relabelling needs a whole episode
        before = self.steps - self.venv.num_envs
        updates = int(self.steps / settings.steps_per_update) - int(before / settings.steps_per_update)
        if updates:
            self.model.train(updates, settings.batch_size)
        return updates * settings.batch_size

    def restart_episodes(self) -> None:
        self._cut_episodes()
        self.model._last_obs = self.model._last_original_obs = self.venv.reset()

    def actor_output(self, observations: Any) -> torch.Tensor:
        features, hidden, _ = self._actor()
        return self.model.actor.mu(hidden(features(observations)))

    def state(self) -> Arrays:
        replay = {f"replay/{name}": array for name, array in replay_state(self._replay).items()}
        return super().state() | replay | {"log_entropy": self.model.log_ent_coef.detach().cpu().numpy().copy()}

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        restore_replay(self._replay, under("replay/", state))
        self._cut_episodes()

    def restore_networks(self, state: Arrays) -> None:
        super().restore_networks(state)
        with torch.no_grad():
            self.model.log_ent_coef.copy_(torch.tensor(np.asarray(state["log_entropy"])))

    def _cut_episodes(self) -> None:
        """Ends the running episodes in the buffer, or hindsight would take their goals from the next ones."""
        if self._hindsight:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The last trajectory")
                self._replay.truncate_last_trajectory()

    def _actor(self) -> tuple[Features, nn.Sequential, dict[str, torch.Tensor]]:
        actor = self.model.actor
        tensors = dict(actor.mu.named_parameters("head")) | dict(actor.log_std.named_parameters("log_std"))
        return actor.features_extractor, actor.latent_pi, tensors
