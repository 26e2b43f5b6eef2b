"""Watches the training worlds: sums up their episodes and applies the reward's strength."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from .curriculum import MIN_WINDOW, Curriculum


class Monitor(VecEnvWrapper):
    def __init__(self, venv: VecEnv, curriculum: Curriculum, strength: float) -> None:
        super().__init__(venv)
        self.episodes = 0
        self._curriculum = curriculum
        self._strength = strength
        self._terms: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(self.num_envs))
        self._since_summary: dict[str, list[float]] = defaultdict(list)
        self._recent: deque[tuple[float, bool]] = deque(maxlen=max(MIN_WINDOW, 2 * self.num_envs))

    def reset(self) -> Any:
        self._terms.clear()
        self._curriculum.worlds_were_reset()
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        terms = [info["reward_terms"] for info in infos]
        for name in terms[0]:
            self._terms[name] += [world[name] for world in terms]
        for world in np.flatnonzero(dones):
            self._finish(int(world), infos[world])
        return observations, rewards * self._strength, dones, infos

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        results = self.venv.env_method(method_name, *args, **kwargs)
        # Hindsight replay recomputes rewards, and they must be on the same scale.
        return [reward * self._strength for reward in results] if method_name == "compute_reward" else results

    def recent(self) -> dict[str, float | None]:
        """Mean return and success of the latest episodes; None before the first has ended."""
        means = [sum(column) / len(column) for column in zip(*self._recent, strict=True)] or [None, None]
        return {"mean_return": means[0], "success_rate": means[1]}

    def state(self) -> dict[str, Any]:
        return {"episodes": self.episodes, "recent": list(self._recent)}

    def restore(self, state: dict[str, Any]) -> None:
        self.episodes = state["episodes"]
        self._recent.extend(state["recent"])

    def summarise(self) -> dict[str, float]:
        """Means over the episodes that ended since the last call."""
        ended, self._since_summary = self._since_summary, defaultdict(list)
        count = len(ended.get("episode/return", ()))
        return {
            name: sum(values) / (count if name.startswith("end_reason/") else len(values))
            for name, values in ended.items()
        } | {"episode/count": count}

    def _finish(self, world: int, info: dict[str, Any]) -> None:
        episode_return, success = float(info["episode"]["r"]), bool(info["is_success"])
        self.episodes += 1
        self._recent.append((episode_return, success))
        self._curriculum.record(world, episode_return, success)
        values = {"episode/return": episode_return, "episode/success": success, "episode/length": info["episode"]["l"]}
        values[f"end_reason/{info.get('end_reason')}"] = 1
        values |= {f"metrics/{name}": value for name, value in info.get("metrics", {}).items()}
        for name, sums in self._terms.items():
            values[f"reward/{name}"] = sums[world]
            sums[world] = 0
        for name, value in values.items():
            # A task reports NaN for a metric that does not apply to an episode.
            if isinstance(value, int | float | np.number | np.bool_) and np.isfinite(value):
                self._since_summary[name].append(float(value))
