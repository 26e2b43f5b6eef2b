"""The keys under `environment_parameters`: samplers, and curricula of lessons."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from .settings import Inert, NonNegative, Number, Section, Steps


class Constant(Section):
    value: Number = 0.0
    seed: Inert = None

    def spec(self) -> Any:
        return int(self.value) if self.value.is_integer() else self.value


class Uniform(Section):
    min_value: Number = 0.0
    max_value: Number = 1.0
    seed: Inert = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_value > self.max_value:
            raise ValueError(f"min_value {self.min_value} is above max_value {self.max_value}")
        return self

    def spec(self) -> Any:
        return [self.min_value, self.max_value]


class Gaussian(Section):
    mean: Number = 1.0
    st_dev: NonNegative = 1.0
    seed: Inert = None

    def spec(self) -> Any:
        return {"mean": self.mean, "std": self.st_dev}


class MultiRange(Section):
    intervals: list[tuple[Number, Number]] = Field(default=[(0.0, 1.0)], min_length=1)
    seed: Inert = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(low > high for low, high in self.intervals):
            raise ValueError("each interval must be [low, high] with low <= high")
        return self

    def spec(self) -> Any:
        return {"intervals": [list(interval) for interval in self.intervals]}


_SAMPLERS = {"constant": Constant, "uniform": Uniform, "gaussian": Gaussian, "multirangeuniform": MultiRange}


class Sampler(Section):
    sampler_type: Literal["constant", "uniform", "gaussian", "multirangeuniform"]
    sampler_parameters: Any

    @field_validator("sampler_parameters")
    @classmethod
    def _of_its_type(cls, value: Any, info: ValidationInfo) -> Any:
        kind = info.data.get("sampler_type")
        return _SAMPLERS[kind].model_validate(value) if kind else value

    def spec(self) -> Any:
        """The value as an environment's `parameters` take it."""
        return self.sampler_parameters.spec()


def as_sampler(value: Any) -> Any:
    """ML-Agents' long form of a plain number, or of a `[low, high]` pair."""
    if isinstance(value, dict):
        return value
    if isinstance(value, list) and len(value) == 2:
        return {"sampler_type": "uniform", "sampler_parameters": {"min_value": value[0], "max_value": value[1]}}
    return {"sampler_type": "constant", "sampler_parameters": {"value": value}}


class Criteria(Section):
    measure: Literal["reward", "progress", "success"] = "reward"
    threshold: Number = 0.0
    min_lesson_length: Steps = 0
    signal_smoothing: bool = True
    require_reset: bool = False
    behavior: str | None = None

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.measure != "reward" and not 0 <= self.threshold <= 1:
            raise ValueError(f"the threshold for {self.measure} is a share from 0 to 1, not {self.threshold:g}")
        return self


class Lesson(Section):
    name: str = ""
    value: Annotated[Sampler, BeforeValidator(as_sampler)]
    completion_criteria: Criteria | None = None


class Lessons(Section):
    curriculum: Annotated[list[Lesson], Field(min_length=1)]

    @model_validator(mode="after")
    def _each_can_end(self) -> Self:
        for number, lesson in enumerate(self.curriculum[:-1], 1):
            if lesson.completion_criteria is None:
                raise ValueError(f"lesson {number} needs completion_criteria, since another lesson follows it")
        return self
