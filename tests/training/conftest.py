import json
import os
import sys
from pathlib import Path

import gymnasium as gym
import pytest

sys.path.append(str(Path(__file__).parent))  # for toy_env
os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # ONNX Runtime reports to its makers unless told not to

PPO = """
behaviors:
  Toy:
    hyperparameters: {batch_size: 128, buffer_size: 512, learning_rate: 3e-3}
    network_settings: {normalize: true, hidden_units: 32}
    reward_signals: {extrinsic: {gamma: 0.9, normalize: true}}
    max_steps: 1024
    summary_freq: 512
    video: false
env_settings: {num_envs: 16, threads: 1, seed: 0}
"""
SAC = """
behaviors:
  Toy:
    trainer_type: sac
    hyperparameters:
      {batch_size: 64, buffer_size: 4000, buffer_init_steps: 128, steps_per_update: 8, learning_rate: 3e-3,
       init_entcoef: 0.05, tau: 0.05}
    network_settings: {normalize: true, hidden_units: 32}
    reward_signals: {extrinsic: {gamma: 0.9}}
    max_steps: 256
    summary_freq: 128
    video: false
env_settings: {num_envs: 8, threads: 1, seed: 0}
"""


class Bench:
    """Trains on the toy environment in a scratch folder, and keeps the live objects for a look inside."""

    def __init__(self, folder):
        self.folder = folder
        self.results = folder / "results"
        self.run = self.results / "run"
        (folder / "ppo.yaml").write_text(PPO)
        (folder / "sac.yaml").write_text(SAC)

    def train(self, config="ppo", overrides=(), run_id="run", **arguments):
        from toy_env import make_toy

        from twingym.experiments._training.trainer import train

        def make_env(*args, **options):
            self.venv = make_toy(*args, **options)
            return self.venv

        arguments = {"make_env": make_env, "make_video_env": make_toy, "overrides": overrides} | arguments
        return train(self.folder / f"{config}.yaml", run_id, self.results, **arguments)

    def summaries(self):
        return [json.loads(line) for line in (self.run / "summaries.jsonl").read_text().splitlines()]

    def checkpoints(self):
        return sorted((self.run / "checkpoints").glob("*.safetensors"))

    def files(self):
        return {path: path.read_bytes() for path in self.results.rglob("*") if path.is_file()}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    from toy_env import SPEC

    from twingym.experiments._training import trainer

    bench = Bench(tmp_path)

    class Watched(trainer.Training):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            bench.learner = self.learner

    monkeypatch.setitem(gym.registry, SPEC.id, SPEC)
    monkeypatch.setattr(trainer, "Training", Watched)
    return bench
