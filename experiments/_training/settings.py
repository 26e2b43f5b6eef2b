"""The keys of a training config, with ML-Agents' names and defaults."""

from __future__ import annotations

from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from ...agents._policy_file import Activation
from ...assets._errors import unknown


def _not_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


Number = Annotated[float, BeforeValidator(_not_bool)]
Integer = Annotated[int, BeforeValidator(_not_bool)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Integer, Field(ge=1)]
Steps = Annotated[Integer, Field(ge=0)]
Schedule = Literal["linear", "constant"]
Inert = Annotated[Any, Field(exclude=True)]
"""A key of ML-Agents that is accepted, has no effect here, and is named in one warning."""


class Section(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                message = str(unknown("key", key, cls.model_fields))
                raise PydanticCustomError("unknown_key", "{message}", {"message": message, "key": key})
        return {} if data is None else data


class PPOSettings(Section):
    batch_size: Annotated[Integer, Field(ge=2)] = 1024
    buffer_size: Annotated[Integer, Field(ge=2)] = 10240
    learning_rate: Positive = 3e-4
    learning_rate_schedule: Schedule = "linear"
    beta: NonNegative = 5e-3
    beta_schedule: Schedule | None = None
    epsilon: Positive = 0.2
    epsilon_schedule: Schedule | None = None
    lambd: Share = 0.95
    num_epoch: Count = 3
    target_kl: Positive | None = None
    max_grad_norm: Positive = 0.5
    value_coef: Positive = 0.5
    mask_actions: bool = True
    shared_critic: Inert = None

    @model_validator(mode="after")
    def _schedules_follow_the_learning_rate(self) -> Self:
        self.beta_schedule = self.beta_schedule or self.learning_rate_schedule
        self.epsilon_schedule = self.epsilon_schedule or self.learning_rate_schedule
        return self


class Hindsight(Section):
    goals: Count = 4
    strategy: Literal["future", "final", "episode"] = "future"


class SACSettings(Section):
    batch_size: Count = 128
    buffer_size: Count = 50000
    buffer_init_steps: Steps = 0
    learning_rate: Positive = 3e-4
    learning_rate_schedule: Schedule = "constant"
    tau: Annotated[Number, Field(gt=0, le=1)] = 0.005
    steps_per_update: Positive = 1.0
    init_entcoef: Positive | None = None
    hindsight: Annotated[
        Hindsight | None, BeforeValidator(lambda v: {} if v is True else None if v is False else v)
    ] = None
    save_replay_buffer: Inert = None
    reward_signal_steps_per_update: Inert = None
    reward_signal_num_update: Inert = None


class NetworkSettings(Section):
    normalize: bool = False
    hidden_units: Annotated[Count, Field(le=8192)] = 128
    num_layers: Annotated[Count, Field(le=16)] = 2
    vis_encode_type: Literal["simple", "nature_cnn", "resnet", "match3", "fully_connected"] = "simple"
    activation: Activation = "swish"
    init_log_std: Annotated[Number, Field(ge=-10, le=2)] | None = None
    memory: Inert = None
    goal_conditioning_type: Inert = None
    deterministic: Inert = None


class Extrinsic(Section):
    gamma: Share = 0.99
    strength: Positive = 1.0
    normalize: bool = False
    network_settings: Inert = None


class RewardSignals(Section):
    extrinsic: Extrinsic = Extrinsic()
    curiosity: Inert = None
    gail: Inert = None
    rnd: Inert = None


class Cloning(Section):
    demo_path: str
    strength: NonNegative = 1.0
    steps: Steps = 0
    batch_size: Count | None = None
    num_epoch: Count | None = None
    samples_per_update: Steps = 0
    pretrain_epochs: Steps = 20
    pretrain_batch_size: Count = 256
    pretrain_learning_rate: Positive = 1e-3
    value_warmup_steps: Steps | None = None
    replay_share: Annotated[Number, Field(ge=0, lt=1)] = 0.25
    successes_only: bool = True


Hyperparameters = TypeVar("Hyperparameters", PPOSettings, SACSettings)


class Behavior(Section, Generic[Hyperparameters]):
    trainer_type: Literal["ppo", "sac"] = "ppo"
    env_options: Annotated[dict[str, Any], BeforeValidator(lambda value: {} if value is None else value)] = {}
    hyperparameters: Hyperparameters = Field(default=None, validate_default=True)  # pyright: ignore
    network_settings: NetworkSettings = NetworkSettings()
    reward_signals: RewardSignals = RewardSignals()
    behavioral_cloning: Cloning | None = None
    init_path: str | None = None
    max_steps: Steps = 500_000
    summary_freq: Count = 50_000
    checkpoint_interval: Count = 500_000
    keep_checkpoints: Count = 5
    even_checkpoints: bool = False
    video: bool = True
    time_horizon: Inert = None
    threaded: Inert = None
    self_play: Inert = None
    framework: Inert = None


class EnvSettings(Section):
    num_envs: Count | None = None
    num_areas: Count = 1
    seed: Annotated[Integer, Field(ge=-1)] = -1
    threads: Count | None = None
    env_path: Inert = None
    env_args: Inert = None
    base_port: Inert = None
    timeout_wait: Inert = None
    max_lifetime_restarts: Inert = None
    restarts_rate_limit_n: Inert = None
    restarts_rate_limit_period_s: Inert = None


class TorchSettings(Section):
    device: str | None = None


class TopLevel(Section):
    """`behaviors`, `default_settings` and `environment_parameters` are checked once the behavior is chosen."""

    behaviors: dict[str, dict[str, Any] | None] | None = None
    default_settings: dict[str, Any] | None = None
    environment_parameters: dict[str, Any] | None = None
    env_settings: EnvSettings = EnvSettings()
    torch_settings: TorchSettings = TorchSettings()
    engine_settings: Inert = None
    checkpoint_settings: Inert = None
    debug: Inert = None
