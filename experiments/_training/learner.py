"""What the training loop asks of an algorithm, and the part that all algorithms share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import nn

from ...agents._policy_file import Network
from .._evaluation.demonstrations import Demonstration
from .network import ACTIVATIONS, Features, Normalizer
from .settings import Behavior

Arrays = dict[str, np.ndarray]
_CLONED_LOG_STD = -2.0  # enough to explore, little enough that a cloned policy still does its task
_CALIBRATION_STEPS = 32


class RawImages:
    """Keeps Stable-Baselines3 from transposing images: `Features` takes them as the environment gives them."""

    @staticmethod
    def _wrap_env(env: Any, verbose: int = 0, monitor_wrapper: bool = True) -> Any:
        return env


class Learner(ABC):
    """Drives a Stable-Baselines3 model one collection and update at a time, so that checkpoints fall in between."""

    name: str
    model: Any
    optimizers: dict[str, torch.optim.Optimizer]

    def __init__(self, behavior: Behavior[Any], network: Network, venv: VecEnv) -> None:
        extrinsic = behavior.reward_signals.extrinsic
        self.behavior = behavior
        self.network = network
        self.venv = VecNormalize(venv, norm_obs=False, gamma=extrinsic.gamma) if extrinsic.normalize else venv
        self.normalizer = Normalizer(network)
        self.init_log_std = behavior.network_settings.init_log_std
        if self.init_log_std is None and behavior.behavioral_cloning:
            self.init_log_std = _CLONED_LOG_STD
        self._schedule_progress = 0.0
        self.starts_trained = False
        """Whether the actor came from demonstrations or from another run."""

    @abstractmethod
    def _collect(self) -> bool: ...

    @abstractmethod
    def update(self) -> int:
        """Learns from what was collected, and returns how many samples an epoch of that took."""

    @abstractmethod
    def restart_episodes(self) -> None:
        """Resets every world."""

    @abstractmethod
    def actor_output(self, observations: Any) -> torch.Tensor:
        """The last layer: the mean action before any clipping or squashing, or the logits."""

    @abstractmethod
    def _actor(self) -> tuple[Features, nn.Sequential, dict[str, torch.Tensor]]:
        """The actor's features, its hidden layers, and its remaining weights by their names in a policy file."""

    def keep_demonstrations(self, episodes: list[Demonstration], share: float) -> None:  # noqa: B027
        """Lets an off-policy algorithm draw a share of its batches from these episodes."""

    @property
    def steps(self) -> int:
        return self.model.num_timesteps

    @property
    def progress(self) -> float:
        return min(self.steps / max(self.behavior.max_steps, 1), 1.0)

    def scheduled(self, start: float, schedule: str | None, end: float) -> float:
        return start + (min(end, start) - start) * self._schedule_progress if schedule == "linear" else start

    def learning_rate(self, _: float = 0.0) -> float:
        settings = self.behavior.hyperparameters
        return self.scheduled(settings.learning_rate, settings.learning_rate_schedule, 1e-10)

    def begin(self, seed: int, should_stop: Callable[[], bool]) -> None:
        """Seeds world i with `seed + i` and resets it."""
        self.model.set_logger(Logger(None, []))
        self.venv.seed(seed)
        callback = ConvertCallback(lambda *_: not should_stop())
        _, self._callback = self.model._setup_learn(self.behavior.max_steps, callback, reset_num_timesteps=False)

    def collect(self) -> bool:
        """Steps the worlds. False if a stop was asked for on the way; those steps then do not count."""
        before = self.steps
        self._schedule_progress = self.progress  # taken first, or the last update would have a rate of zero
        whole = False
        try:
            whole = self._collect()
        finally:
            if not whole:
                self.model.num_timesteps = before
        return whole

    def calibrate(self, venv: VecEnv, seed: int) -> None:
        """First observation statistics, from a few random steps that are not learnt from."""
        venv.seed(seed)
        self.normalizer.update(venv.reset())  # pyright: ignore[reportArgumentType]
        for _ in range(_CALIBRATION_STEPS):
            actions = np.stack([venv.action_space.sample() for _ in range(venv.num_envs)])
            self.normalizer.update(venv.step(actions)[0])  # pyright: ignore[reportArgumentType]

    def scalars(self) -> dict[str, float]:
        """The losses and schedules of the latest update."""
        return {name: float(value) for name, value in self.model.logger.name_to_value.items()}

    def actor_tensors(self) -> dict[str, torch.Tensor]:
        """The live tensors behind each array of a policy file."""
        features, hidden, tensors = self._actor()
        tensors |= {"mean": self.normalizer.mean, "scale": self.normalizer.scale}
        tensors |= dict(features.image.named_parameters("image"))
        for index, layer in enumerate(layer for layer in hidden if isinstance(layer, nn.Linear)):
            tensors |= dict(layer.named_parameters(f"dense.{index}"))
        return tensors

    def actor_parameters(self) -> list[nn.Parameter]:
        return [tensor for tensor in self.actor_tensors().values() if isinstance(tensor, nn.Parameter)]

    def weights(self) -> Arrays:
        return {name: to_array(tensor) for name, tensor in self.actor_tensors().items()}

    def state(self) -> Arrays:
        """All that training needs to go on."""
        state = {f"model/{name}": to_array(tensor) for name, tensor in self.model.policy.state_dict().items()}
        for label, optimizer in self.optimizers.items():
            for index, moments in optimizer.state_dict()["state"].items():
                state |= {f"optimizer/{label}/{index}/{name}": to_array(value) for name, value in moments.items()}
        if isinstance(self.venv, VecNormalize):
            returns = self.venv.ret_rms
            state["returns"] = np.array([returns.mean, returns.var, returns.count], np.float64)
        return state | {"counters": np.array([self.steps, self.model._n_updates, self.starts_trained], np.int64)}

    def restore(self, state: Arrays) -> None:
        self.restore_networks(state)
        for label, optimizer in self.optimizers.items():
            moments: dict[int, dict[str, torch.Tensor]] = {}
            for key, value in under(f"optimizer/{label}/", state).items():
                index, name = key.split("/")
                moments.setdefault(int(index), {})[name] = torch.tensor(value)
            optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
        self.model.num_timesteps, self.model._n_updates, trained = state["counters"].tolist()
        self.starts_trained = bool(trained)

    def restore_networks(self, state: Arrays) -> None:
        """Actor, critics and statistics, without the optimisers and the step."""
        self.model.policy.load_state_dict({name: torch.tensor(value) for name, value in under("model/", state).items()})
        if isinstance(self.venv, VecNormalize) and "returns" in state:
            returns: Any = self.venv.ret_rms
            returns.mean, returns.var, returns.count = state["returns"]

    def _observe(self, observations: Any) -> None:
        # A cloned policy keeps the statistics of its demonstrations: moving them would change what it does.
        if self.behavior.behavioral_cloning is None:
            self.normalizer.update(observations)

    def _policy_kwargs(self) -> dict[str, Any]:
        encoder = self.behavior.network_settings.vis_encode_type
        return {
            "net_arch": self.network.layers,
            "activation_fn": ACTIVATIONS[self.network.activation],
            "features_extractor_class": Features,
            "features_extractor_kwargs": {"network": self.network, "encoder": encoder, "normalizer": self.normalizer},
            "normalize_images": False,
        }

    def _policy_name(self) -> str:
        return "MlpPolicy" if self.network.inputs[0].key is None else "MultiInputPolicy"


def to_array(tensor: torch.Tensor) -> np.ndarray:
    return tensor.detach().cpu().numpy().copy()


def under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}
