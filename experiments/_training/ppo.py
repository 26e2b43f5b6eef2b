"""PPO, with action masks where the environment has them."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from ...agents._policy_file import Network
from .learner import Learner, RawImages
from .network import Features
from .settings import Behavior, PPOSettings


class _PPO(RawImages, PPO):
    pass


class _MaskedPPO(RawImages, MaskablePPO):
    pass


class PPOLearner(Learner):
    def __init__(self, behavior: Behavior[PPOSettings], network: Network, venv: VecEnv, seed: int, device: str) -> None:
        super().__init__(behavior, network, venv)
        self._settings = settings = behavior.hyperparameters
        self.name = "masked-ppo" if network.mask else "ppo"
        policy_kwargs = self._policy_kwargs()
        # The critic gets its own image encoder, so that training it alone leaves the actor as it is.
        policy_kwargs["share_features_extractor"] = all(spec.image_scale is None for spec in network.inputs)
        policy_kwargs["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
        if network.actions.kind == "gaussian":
            policy_kwargs["log_std_init"] = self.init_log_std or 0.0
        n_steps = math.ceil(settings.buffer_size / venv.num_envs)
        samples = n_steps * venv.num_envs
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            self.model = (_MaskedPPO if network.mask else _PPO)(
                self._policy_name(),
                self.venv,
                learning_rate=self.learning_rate,
                n_steps=n_steps,
                batch_size=_even_batch(samples, settings.batch_size),
                n_epochs=settings.num_epoch,
                gamma=behavior.reward_signals.extrinsic.gamma,
                gae_lambda=settings.lambd,
                # The schedules end where ML-Agents' do.
                clip_range=lambda _: self.scheduled(settings.epsilon, settings.epsilon_schedule, 0.1),
                vf_coef=settings.value_coef,
                max_grad_norm=settings.max_grad_norm,
                target_kl=settings.target_kl,
                policy_kwargs=policy_kwargs,
                seed=seed,
                device=device,
            )
        self.optimizers = {"policy": self.model.policy.optimizer}

    def _collect(self) -> bool:
        return self.model.collect_rollouts(self.venv, self._callback, self.model.rollout_buffer, self.model.n_steps)

    def update(self) -> int:
        self.model.ent_coef = self.scheduled(self._settings.beta, self._settings.beta_schedule, 1e-5)
        self.model.train()
        self.model.logger.record("train/beta", self.model.ent_coef)
        # Only now: the update must see the statistics under which the actions were drawn.
        self._observe(self.model.rollout_buffer.observations)
        return self.model.n_steps * self.venv.num_envs

    def restart_episodes(self) -> None:
        self.model._last_obs = self.venv.reset()
        self.model._last_episode_starts = np.ones(self.venv.num_envs, bool)

    def actor_output(self, observations: Any) -> torch.Tensor:
        features, hidden, _ = self._actor()
        return self.model.policy.action_net(hidden(features(observations)))

    def _actor(self) -> tuple[Features, nn.Sequential, dict[str, torch.Tensor]]:
        policy = self.model.policy
        tensors = dict(policy.action_net.named_parameters("head"))
        if self.network.actions.kind == "gaussian":
            tensors["log_std"] = policy.log_std
        return policy.pi_features_extractor, policy.mlp_extractor.policy_net, tensors


def _even_batch(samples: int, wanted: int) -> int:
    """The size near `wanted` that leaves no tiny last batch, whose advantages could not be normalised."""
    size = math.ceil(samples / max(round(samples / wanted), 1))
    while samples % size == 1:
        size += 1
    return size
