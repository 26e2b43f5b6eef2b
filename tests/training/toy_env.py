"""A tiny environment with twingym's interface, so that the trainer's tests take seconds.

A point must reach a goal on a plane. Run as a script, this is `twingym train` on it.
"""

from __future__ import annotations

import sys
from importlib.metadata import version

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.vec_env import DummyVecEnv

import twingym
from twingym.assets._errors import UsageError, unknown
from twingym.envs._description import Description, Field

SPEC = EnvSpec("twingym/Toy-v0", kwargs={"_task": "toy_env:Toy"})
MAX_STEPS = 12
MOVES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [0, 0]], np.float32)
DEFAULTS = {"control": "joints", "observation": "flat", "reward": "dense", "cameras": None, "render_size": None}


class Toy(gym.Env):
    metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012
    parameters = {"distance": 0.8, "noise": 0.0}  # noqa: RUF012

    def __init__(self, render_mode=None, **options):
        for key in options.keys() - DEFAULTS.keys():
            raise unknown("option", key, DEFAULTS)
        self.render_mode = render_mode
        self.options = DEFAULTS | options | {"parameters": dict(self.parameters)}
        self.seeds, self.distances, self.masked_actions = [], [], 0
        self.action_space = {
            "joints": spaces.Box(-1, 1, (2,)),
            "cartesian": spaces.Box(-1, 1, (2,)),
            "paper": spaces.MultiDiscrete([3, 3]),
            "skills": spaces.Discrete(len(MOVES)),
        }[self.options["control"]]
        self.position = self.goal = np.zeros(2, np.float32)
        self.mask = np.ones(len(MOVES), bool)
        fields, start = {}, 0
        for name, value in self._fields().items():
            fields[name] = Field(slice(start, start + len(value)), value.shape, "", "")
            start += len(value)
        self.observation_space = space_of(self._observe())
        self._description = Description(
            SPEC.kwargs["_task"], self.options, self.observation_space, self.action_space, fields, 0.04, MAX_STEPS
        )

    def set_parameters(self, parameters):
        for name, spec in parameters.items():
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters)
            if isinstance(spec, int | float) and spec < 0:
                raise UsageError(f"{name} must not be negative.")
        self.parameters = self.parameters | parameters

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seeds += [] if seed is None else [seed]
        distance = self.parameters["distance"]
        self.distances.append(distance)
        angle = self.np_random.uniform(0, 2 * np.pi)
        self.position = self.np_random.uniform(-0.3, 0.3, 2).astype(np.float32)
        self.goal = self.position + np.float32(distance) * np.array([np.cos(angle), np.sin(angle)], np.float32)
        self.steps, self.total = 0, 0.0
        self._draw_mask()
        return self._observe(), {}

    def step(self, action):
        if self.options["control"] == "skills":
            self.masked_actions += not self.mask[action]
            move = MOVES[action] * self.mask[action]
        else:
            move = np.asarray(action, np.float32) - (self.options["control"] == "paper")
        before = np.linalg.norm(self.goal - self.position)
        self.position = self.position + np.float32(0.2) * move
        after = np.linalg.norm(self.goal - self.position)
        success = bool(after < 0.15)
        terms = {"progress": float(before - after), "success": float(success), "time": -0.05}
        if self.options["reward"] == "sparse":
            terms = {"time": success - 1.0}
        self.steps += 1
        self.total += sum(terms.values())
        timeout = self.steps == MAX_STEPS and not success
        info = {"is_success": success, "reward_terms": terms}
        if success or timeout:
            info["episode"] = {"r": self.total, "l": self.steps, "t": 0.0}
            info |= {"end_reason": "success" if success else "timeout", "metrics": {"error": float(after)}}
        self._draw_mask()
        return self._observe(), sum(terms.values()), success, timeout, info

    def action_masks(self):
        return self.mask

    def compute_reward(self, achieved, desired, info):
        return (np.linalg.norm(achieved - desired, axis=-1) < 0.15) - 1.0

    def render(self):
        image = np.zeros((24, 28, 3), np.uint8)
        for channel, point in enumerate((self.position, self.goal)):
            row, column = np.clip(12 + 8 * point, 1, 22).astype(int)
            image[row - 1 : row + 2, column - 1 : column + 2, channel] = 255
        return image

    def _draw_mask(self):
        self.mask = np.arange(len(MOVES)) != self.np_random.integers(len(MOVES))

    def _fields(self):
        # Off-centre and on unlike scales, so that a policy without its statistics acts differently.
        fields = {"position": self.position + np.float32(3), "offset": (self.goal - self.position) * np.float32(5)}
        return fields | ({"action_mask": self.mask.astype(np.float32)} if self.options["control"] == "skills" else {})

    def _observe(self):
        flat = np.concatenate(list(self._fields().values()))
        if self.options["cameras"]:
            image = self.render()
            return {"state": flat, "front_rgb": image, "front_depth": image[..., :1] / np.float32(100)}
        if self.options["observation"] == "goal":
            return {"observation": self.position, "achieved_goal": self.position, "desired_goal": self.goal}
        return self._fields() if self.options["observation"] == "dict" else flat


def space_of(value):
    if isinstance(value, dict):
        return spaces.Dict({key: space_of(part) for key, part in value.items()})
    return spaces.Box(0, 255, value.shape, np.uint8) if value.dtype == np.uint8 else spaces.Box(-99, 99, value.shape)


def make_toy(env_id, num_envs, threads=None, **options):
    return DummyVecEnv([lambda: Toy(**options)] * num_envs)


def expert(env):
    offset = env.goal - env.position
    if env.options["control"] == "skills":
        return np.argmax(np.where(env.mask, MOVES @ offset, -np.inf))
    action = np.clip(offset / 0.2, -1, 1)
    return np.round(action).astype(int) + 1 if env.options["control"] == "paper" else action


def record(folder, episodes=60, policy=expert, **options):
    """Writes a Minari dataset with Minari's own storage."""
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_storage import MinariStorage

    env, buffers = Toy(**options), []
    for seed in range(1000, 1000 + episodes):
        observations, steps = [env.reset(seed=seed)[0]], []
        while not steps or not (steps[-1][2] or steps[-1][3]):
            action = policy(env)
            observation, reward, success, timeout, _ = env.step(action)
            observations.append(observation)
            steps.append((action, reward, success, timeout))
        columns = dict(
            zip(
                ("actions", "rewards", "terminations", "truncations"),
                map(np.array, zip(*steps, strict=True)),
                strict=True,
            )
        )
        if isinstance(observations[0], dict):
            columns["observations"] = {key: np.array([row[key] for row in observations]) for key in observations[0]}
        else:
            columns["observations"] = np.array(observations)
        buffers.append(EpisodeBuffer(seed=seed, infos={"is_success": np.r_[False, columns["terminations"]]}, **columns))
    (folder / "data").mkdir(parents=True)
    spec = EnvSpec(SPEC.id, entry_point="toy_env:Toy", kwargs=DEFAULTS | options)
    storage = MinariStorage.new(folder / "data", env.observation_space, env.action_space, spec, jpeg_encoding=False)
    storage.update_metadata({"dataset_id": "toy-v0", "minari_version": version("minari")})
    storage.update_episodes(buffers)
    return str(folder)


def success_rate(agent, episodes=50, **options):
    env, successes = Toy(**options), 0
    for seed in range(episodes):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            observation, _, success, timeout, _ = env.step(agent.predict(observation)[0])
            done = success or timeout
        successes += success
    return successes / episodes


if __name__ == "__main__":
    gym.registry[SPEC.id] = SPEC
    twingym.make_sb3 = make_toy
    from twingym.experiments._cli import main

    main(["train", *sys.argv[1:]])
