"""Which lesson each environment parameter is in, and when it moves on."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .lessons import Criteria, Lesson

MIN_WINDOW = 100
"""Episodes that a measure averages at least."""
_MAX_WINDOW = 100_000


class Curriculum:
    """Measures each world's latest episodes of the current lesson.

    The latest episodes of the whole batch would mislead: after a change of lesson, the quick successes
    of some worlds arrive long before the time-outs of the others.
    """

    def __init__(self, parameters: dict[str, list[Lesson]], worlds: int) -> None:
        self._parameters = parameters
        self._worlds = worlds
        self.lessons = dict.fromkeys(parameters, 0)
        self._begin_lesson()
        self.worlds_were_reset()

    def values(self) -> dict[str, Any]:
        """The `parameters` of the current lessons."""
        return {name: self.lesson(name).value.spec() for name in self._parameters}

    def lesson(self, name: str) -> Lesson:
        return self._parameters[name][self.lessons[name]]

    def numbers(self) -> dict[str, int]:
        """The lesson, from 0, of each parameter that has several."""
        return {name: number for name, number in self.lessons.items() if len(self._parameters[name]) > 1}

    def worlds_were_reset(self) -> None:
        self._in_lesson = np.ones(self._worlds, bool)

    def record(self, world: int, episode_return: float, success: bool) -> None:
        """Counts a finished episode, unless it began in an earlier lesson."""
        if self._in_lesson[world]:
            slot = self._finished[world] % self._latest["reward"].shape[1]
            self._latest["reward"][world, slot] = episode_return
            self._latest["success"][world, slot] = success
            self._finished[world] += 1
            self._episodes += 1
        self._in_lesson[world] = True

    def advance(self, progress: float, episodes_ended: bool = True) -> dict[str, Criteria]:
        """Moves on wherever a lesson is complete, and returns the criteria that were met."""
        met = {
            name: criteria
            for name, criteria in self._criteria().items()
            if (episodes_ended or criteria.measure == "progress") and self._met(name, criteria, progress)
        }
        for name in met:
            self.lessons[name] += 1
        if met:
            self._begin_lesson()
        return met

    def state(self) -> dict[str, Any]:
        return {"lessons": self.lessons, "episodes": self._episodes}

    def restore(self, state: dict[str, Any]) -> None:
        for name, lessons in self._parameters.items():
            self.lessons[name] = min(state["lessons"].get(name, 0), len(lessons) - 1)
        self._begin_lesson()
        self._episodes = state["episodes"]

    def _criteria(self) -> dict[str, Criteria]:
        return {name: criteria for name in self._parameters if (criteria := self.lesson(name).completion_criteria)}

    def _begin_lesson(self) -> None:
        window = max([MIN_WINDOW, *(criteria.min_lesson_length for criteria in self._criteria().values())])
        shape = (self._worlds, math.ceil(min(window, _MAX_WINDOW) / self._worlds))
        self._latest = {"reward": np.full(shape, np.nan), "success": np.full(shape, np.nan)}
        self._finished = np.zeros(self._worlds, int)
        self._in_lesson = np.zeros(self._worlds, bool)
        self._episodes = 0
        self._smoothed: dict[str, float] = {}

    def _met(self, name: str, criteria: Criteria, progress: float) -> bool:
        if self._episodes < criteria.min_lesson_length:
            return False
        if criteria.measure == "progress":
            return progress >= criteria.threshold
        if not self._finished.all() or self._finished.sum() < min(criteria.min_lesson_length, MIN_WINDOW):
            return False
        measure = float(np.nanmean(self._latest[criteria.measure], axis=1).mean())
        if criteria.signal_smoothing:
            measure = self._smoothed[name] = 0.25 * self._smoothed.get(name, measure) + 0.75 * measure
        return measure >= criteria.threshold
