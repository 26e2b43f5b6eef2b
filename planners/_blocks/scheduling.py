"""The shortest schedule of jobs for two workers, with precedence and with pairs that may not overlap.

Some shortest schedule starts every job at time 0 or as another ends. So the search adds one job per layer, by start
time, and keeps only what could still beat the best schedule. It is exact unless a layer outgrows its width.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

Start = tuple[float, int, int]
"""(time, job, worker). Times are whole numbers, or infinite."""


class Job(NamedTuple):
    ticks: tuple[float, float]
    """How long each worker takes; infinite for one who cannot do it."""
    after: tuple[int, ...]
    """Earlier jobs that must be over first."""
    may_overlap: Callable[[int], bool]


class _Partial(NamedTuple):
    bound: float
    free_at: float
    """When one worker is free."""
    busy_until: float
    """When the other, `worker`, ends `job`."""
    job: int
    worker: int
    started: int
    """A bit for each job."""
    waiting: tuple[int, ...]
    """The jobs not yet started whose predecessors all are."""
    loads: tuple[float, ...]
    last: Start | None
    parent: _Partial | None


def fastest(jobs: Sequence[Job], max_nodes: int) -> tuple[list[Start], float]:
    """The best schedule from trying about `max_nodes` next jobs, by start time, and a lower bound on its end."""
    search = _Search(jobs)
    best, end = [], 0
    for index, job in enumerate(jobs):
        best.append((end, index, job.ticks.index(min(job.ticks))))
        end += min(job.ticks)
    bound = search.root.bound
    widest = -(-max_nodes // max(len(jobs), 1))
    # A narrow pass finds a good schedule, which lets the wide pass discard most of its layers.
    for width in (widest // 16, widest):
        if width and bound < end:
            found, dropped = search.run(width, end)
            if found:
                best, end = _starts(found), found.busy_until
            bound = max(bound, min(end, dropped))
    return best, bound


class _Search:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs = jobs
        self._followers: list[list[int]] = [[] for _ in jobs]
        # The least time from a job's end to the end of all that must follow it.
        self._tails = [0.0] * len(jobs)
        for index in reversed(range(len(jobs))):
            for earlier in jobs[index].after:
                self._followers[earlier].append(index)
                self._tails[earlier] = max(self._tails[earlier], min(jobs[index].ticks) + self._tails[index])
        self._paths = [min(job.ticks) + tail for job, tail in zip(jobs, self._tails, strict=True)]
        self._needs = [sum(1 << earlier for earlier in job.after) for job in jobs]
        # The schedule ends no sooner than any weighted mean of the two workers' ends, to which each job adds at least
        # its cheaper share. The best weights are those at which a job costs both the same, or one worker's alone.
        self._weights = [(1, 0), (0, 1), *sorted({job.ticks[::-1] for job in jobs if max(job.ticks) < math.inf})]
        self._shares = [
            tuple(min(w * t for w, t in zip(pair, job.ticks, strict=True) if t < math.inf) for pair in self._weights)
            for job in jobs
        ]
        loads = tuple(map(sum, zip(*self._shares, strict=True)))
        waiting = tuple(index for index, job in enumerate(jobs) if not job.after)
        self.root = _Partial(self._bound((0, 0), waiting, loads), 0, 0, -1, 0, 0, waiting, loads, None, None)

    def run(self, width: int, to_beat: float) -> tuple[_Partial | None, float]:
        """The best complete schedule that ends before `to_beat`, and the least bound that fell outside the width."""
        layer, dropped = [self.root], math.inf
        for _ in self._jobs:
            children = [child for partial in layer for child in self._children(partial) if child.bound < to_beat]
            children.sort(key=operator.itemgetter(0, 1, 2))
            layer, kept, room = [], {}, width
            for child in children:
                rivals = kept.setdefault((child.started, child.job, child.worker), [])
                if any(free <= child.free_at and busy <= child.busy_until for free, busy in rivals):
                    continue
                if room <= 0:
                    dropped = min(dropped, child.bound)
                    break
                rivals.append((child.free_at, child.busy_until))
                layer.append(child)
                room -= len(child.waiting)  # what it will cost to expand
        return min(layer, key=lambda partial: partial.busy_until, default=None), dropped

    def _children(self, partial: _Partial) -> Iterator[_Partial]:
        """A waiting job starts beside the running one, or as that ends."""
        for index in partial.waiting:
            job, started = self._jobs[index], partial.started | 1 << index
            waiting = tuple(other for other in partial.waiting if other != index) + tuple(
                other for other in self._followers[index] if not self._needs[other] & ~started
            )
            loads = tuple(map(operator.sub, partial.loads, self._shares[index]))
            beside = partial.free_at < partial.busy_until and partial.job not in job.after
            for worker, ticks in enumerate(job.ticks):
                if ticks == math.inf:
                    continue
                early = beside and worker != partial.worker and job.may_overlap(partial.job)
                # Starting later helps only if another job is to come first, and that is a different child.
                start = partial.free_at if early else partial.busy_until
                end = start + ticks
                if end >= partial.busy_until:
                    times = (partial.busy_until, end, index, worker)
                else:
                    times = (end, partial.busy_until, partial.job, partial.worker)
                ends = times[:2] if times[3] else (times[1], times[0])
                bound = max(partial.bound, end + self._tails[index], self._bound(ends, waiting, loads))
                yield _Partial(bound, *times, started, waiting, loads, (start, index, worker), partial)

    def _bound(self, free_at: tuple[float, float], waiting: tuple[int, ...], loads: tuple[float, ...]) -> float:
        bound = min(free_at) + max([self._paths[index] for index in waiting], default=0)
        for (first, second), load in zip(self._weights, loads, strict=False):
            bound = max(bound, (first * free_at[0] + second * free_at[1] + load) // (first + second))
        return bound


def _starts(partial: _Partial | None) -> list[Start]:
    starts = []
    while partial and partial.last:
        starts.append(partial.last)
        partial = partial.parent
    return starts[::-1]
