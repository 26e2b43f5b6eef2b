"""Collision-free paths by OMPL's RRT-Connect and its shortcutting, the same for the same seed."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..assets._errors import UsageError

_RESOLUTION = 0.008  # rad between the checked poses of a motion
_STEP = 0.15  # rad by which a tree grows
_ITERATIONS = 4000
# OMPL derives every generator's seed from one sequence per process.
_SEEDING = threading.Lock()


def connect(
    start: np.ndarray,
    goal: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    is_free: Callable[[np.ndarray], bool],
    seed: int,
) -> np.ndarray | None:
    """A path (points, joints) inside the box from `lower` to `upper`, or None.

    The search is limited in iterations and not in time, so a slow machine finds the same path as a fast one.
    """
    try:
        from ompl import base, geometric, util
    except ImportError:
        raise UsageError("The sampling planner needs OMPL, which has no wheel for Windows: pip install ompl") from None

    joints = range(len(start))

    def to_array(state: Any) -> np.ndarray:
        return np.array([state[joint] for joint in joints])

    with _SEEDING:
        # Seeding a second time is logged as an error, but it does restart the sequence.
        level = util.getLogLevel()
        util.setLogLevel(util.LOG_NONE)
        try:
            util.RNG.setSeed(seed % (2**32 - 1) + 1)
            space, bounds = base.RealVectorStateSpace(len(start)), base.RealVectorBounds(len(start))
            for joint in joints:
                bounds.setLow(joint, float(lower[joint]))
                bounds.setHigh(joint, float(upper[joint]))
            space.setBounds(bounds)
            space.setLongestValidSegmentFraction(_RESOLUTION / space.getMaximumExtent())
            setup = geometric.SimpleSetup(space)
            setup.setStateValidityChecker(lambda state: bool(is_free(to_array(state))))
            ends: list[Any] = [space.allocState(), space.allocState()]
            for (state, values), joint in itertools.product(zip(ends, (start, goal), strict=True), joints):
                state[joint] = float(values[joint])
            setup.setStartAndGoalStates(ends[0], ends[1])
            planner = geometric.RRTConnect(setup.getSpaceInformation())
            planner.setRange(_STEP)
            setup.setPlanner(planner)

            iterations = itertools.count()
            setup.solve(base.PlannerTerminationCondition(lambda: next(iterations) > _ITERATIONS))
            if not setup.haveExactSolutionPath():
                return None
            path, simplifier = setup.getSolutionPath(), geometric.PathSimplifier(setup.getSpaceInformation())
            simplifier.reduceVertices(path)
            simplifier.partialShortcutPath(path, 60, 30)
            simplifier.reduceVertices(path)
            return np.array([to_array(path.getState(index)) for index in range(path.getStateCount())])
        finally:
            util.setLogLevel(level)
