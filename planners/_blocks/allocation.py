"""Who does which move of a plan, and when."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ...assets._errors import UsageError, unknown
from .instructions import instruction
from .problem import Move, Problem, Worker
from .scheduling import Job, fastest

ALLOCATIONS = ("fastest", "trial-1", "trial-2", "robot")

_WORKERS: tuple[Worker, Worker] = ("robot", "human")
# Who places a block on the table, and who stacks it on another.
_ROLES = {"trial-1": ("human", "robot"), "trial-2": ("robot", "human"), "robot": ("robot", "robot")}
_TICKS_PER_SECOND = 1000  # whole numbers keep ties exact


@dataclass(frozen=True)
class TimeModel:
    """Seconds per move. The defaults are the means of the paper's Table II."""

    robot_place: float = 3.2
    robot_stack: float = 3.0
    human_place: float = 10.5
    human_stack: float = 16.3

    def __post_init__(self) -> None:
        for name, seconds in vars(self).items():
            if not 0.001 <= seconds <= 1e6:
                raise UsageError(f"{name} must be from 0.001 to 1,000,000 seconds, not {seconds}.")

    def seconds(self, who: Worker, stacking: bool) -> float:
        return getattr(self, f"{who}_{'stack' if stacking else 'place'}")


TABLE_II = TimeModel()


@dataclass(frozen=True)
class Step:
    move: Move
    who: Worker
    start: float
    end: float
    instruction: str
    after: tuple[int, ...] = ()
    """The steps, by index, that must be over first. Waiting for them is safe however long each really takes."""


@dataclass(frozen=True)
class Schedule:
    steps: tuple[Step, ...]
    """By start time. Done one at a time in this order, they are a valid plan too."""
    lower_bound: float
    """Seconds. No allocation of this plan, with these restrictions and this gap, takes less."""

    @property
    def seconds(self) -> float:
        return max((step.end for step in self.steps), default=0.0)

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no allocation of this plan is faster."""
        return self.seconds <= self.lower_bound

    def ready(self, done: Collection[int], running: Collection[int] = ()) -> list[int]:
        """The steps that may start now, by index: at most one for each worker who is free."""
        return [
            index
            for index, step in enumerate(self.steps)
            if index not in done and index not in running and all(earlier in done for earlier in step.after)
        ]


def may_overlap(first: Move, second: Move, gap: int | None = 1) -> bool:
    """Whether two moves are safe at once: at least `gap` unused places lie between their stretches of the row.

    A stretch runs from a move's source to its target, since the arm or hand passes over it. None forbids overlap.
    """
    (left, right), (other_left, other_right) = sorted(first[1:]), sorted(second[1:])
    return gap is not None and max(other_left - right, left - other_right) > gap


def allocate(
    problem: Problem,
    moves: Sequence[Move],
    method: str = "fastest",
    times: TimeModel = TABLE_II,
    *,
    gap: int | None = 1,
    max_nodes: int = 30_000,
) -> Schedule:
    """Share out `moves`, which lead on from `problem.start`. The result depends on the arguments alone.

    `fastest` may overlap and reorder moves on separate stacks. The others do one move at a time, and pass a move to the
    other worker only where the restrictions demand it. A move that nobody can do is a `UsageError`.
    """
    if method not in ALLOCATIONS:
        raise unknown("allocation", method, ALLOCATIONS)
    if gap is not None and gap < 0:
        raise UsageError(f"The gap must be 0 or more places, not {gap}.")
    moves = [Move(*move) for move in moves]
    states = problem.states(moves)
    stacking = [bool(stacks[move.target - 1]) for stacks, move in zip(states, moves, strict=False)]
    jobs = [_job(problem, moves, index, stacking[index], times, gap) for index in range(len(moves))]
    if method == "fastest":
        starts, bound = fastest(jobs, max_nodes)
    else:
        starts, now, bound = [], 0, fastest(jobs, 0)[1]
        for index, job in enumerate(jobs):
            worker = _WORKERS.index(_ROLES[method][stacking[index]])
            worker = worker if job.ticks[worker] < math.inf else 1 - worker
            starts.append((now, index, worker))
            now += job.ticks[worker]
    steps = []
    for start, index, worker in starts:
        move, who, end = moves[index], _WORKERS[worker], start + jobs[index].ticks[worker]
        sentence = instruction(problem, states[index], move, who)
        steps.append(Step(move, who, start / _TICKS_PER_SECOND, end / _TICKS_PER_SECOND, sentence))
    return Schedule(_linked(steps, gap if method == "fastest" else None), bound / _TICKS_PER_SECOND)


def _job(problem: Problem, moves: list[Move], index: int, stacking: bool, times: TimeModel, gap: int | None) -> Job:
    move, able = moves[index], problem.restrictions.workers(moves[index])
    robot, human = (
        round(times.seconds(who, stacking) * _TICKS_PER_SECOND) if who in able else math.inf for who in _WORKERS
    )
    # The last earlier move at each of its places; that one waits for the rest.
    previous = {next((i for i in reversed(range(index)) if place in moves[i][1:]), None) for place in move[1:]}
    return Job(
        (robot, human), tuple(sorted(i for i in previous if i is not None)), lambda i: may_overlap(move, moves[i], gap)
    )


def _linked(steps: list[Step], gap: int | None) -> tuple[Step, ...]:
    """Each step waits for its worker's last step, and for the other worker's last step that is too close to it."""
    linked = []
    history: dict[Worker, list[int]] = {"robot": [], "human": []}
    for index, step in enumerate(steps):
        earlier = history["human" if step.who == "robot" else "robot"]
        close = next(([i] for i in reversed(earlier) if not may_overlap(steps[i].move, step.move, gap)), [])
        linked.append(replace(step, after=tuple(sorted(history[step.who][-1:] + close))))
        history[step.who].append(index)
    return tuple(linked)
