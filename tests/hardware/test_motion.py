"""The set-points of the safety layer, held against plain finite differences. Nothing here runs in real time."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from twingym.envs._limiter import Limiter
from twingym.hw_bridge import SafetyStop
from twingym.hw_bridge._cell import Limits
from twingym.hw_bridge._safety.motion import RANGE_MARGIN, Envelope, Gate, Pace, Stream
from twingym.planners._paths import offset_from
from twingym.planners.kinematics import chain

ARM, PERIOD = chain("jaka_zu3", "tool"), 0.008
ENVELOPE = Envelope(ARM.lower, ARM.upper, ARM.speed_limit, ARM._acceleration_limit, 0.04)
FULL = Limits(joint_speed=1.57)
LIMITS = [
    FULL,
    Limits(joint_speed=0.4),
    Limits(joint_speed=1.57, joint_acceleration=2),
    Limits(joint_speed=1, joint_jerk=30),
]


def wild_targets(rng):
    """Full speed one way or the other, as hard as the twin's limiter allows."""
    limiter = Limiter(replace(ARM, lower=ARM.lower + RANGE_MARGIN, upper=ARM.upper - RANGE_MARGIN), 0.4, 1, 0.04)
    limiter.reset(np.array([0]), np.append(ARM._home, 1.0))
    while True:
        wanted = 9 * rng.integers(-1, 2, (1, 7))
        for _ in range(rng.integers(1, 9)):
            yield limiter.advance(wanted)[0, :-1].copy()


def derivatives(setpoints):
    padded = np.concatenate([np.tile(ARM._home, (3, 1)), setpoints])
    return [np.abs(np.diff(padded, order, axis=0)).max() / PERIOD**order for order in (1, 2, 3)]


def run(limits, targets, ticks):
    stream = Stream(ARM._home, False, ENVELOPE, Pace.within(limits, ENVELOPE, PERIOD))
    gate, wire = Gate(ARM._home, ENVELOPE, limits, PERIOD), []
    for _ in range(ticks):
        if stream.has_room and (target := next(targets, None)) is not None:
            stream.add(target, False)
        wire.append(stream.tick())
        gate.admit(wire[-1])
    return stream, gate, wire


@pytest.mark.parametrize("limits", LIMITS)
def test_streaming_and_braking_at_any_moment_keep_to_the_limits(limits):
    rng, peaks = np.random.default_rng(0), []
    for _ in range(60):
        _, gate, wire = run(limits, wild_targets(rng), rng.integers(40, 300))
        for joints in gate.braking():
            gate.admit(joints)
            wire.append(joints)
        peaks.append(derivatives([*wire, wire[-1], wire[-1], wire[-1]]))
    shares = np.max(peaks, axis=0) / (limits.joint_speed, limits.joint_acceleration, limits.joint_jerk)
    assert 0.95 < shares.max() <= 1 + 1e-6


@pytest.mark.parametrize("limits", LIMITS)
def test_lower_limits_keep_the_path(limits):
    targets = list(itertools.islice(wild_targets(np.random.default_rng(1)), 60))
    ticks = Pace.within(limits, ENVELOPE, PERIOD).ticks
    stream, _, wire = run(limits, iter(targets), 55 * ticks)
    assert stream.progress > 45
    assert max(np.linalg.norm(offset_from(np.array([ARM._home, *targets]), joints)) for joints in wire) < 0.006


def test_the_examples_limits_run_in_real_time():
    assert Pace.within(FULL, ENVELOPE, PERIOD).step_seconds == pytest.approx(0.04)
    assert Pace.within(LIMITS[1], ENVELOPE, PERIOD).step_seconds == pytest.approx(0.16)


def test_the_watchdog_is_armed_only_while_the_arm_moves():
    ramp = ARM._home + np.cumsum([0.01, 0.02, 0.03, 0.02, 0.01, 0.0])[:, None]
    stream, _, wire = run(FULL, iter(ramp), 2000)
    assert stream.drained and wire[-1] == pytest.approx(ramp[-1], abs=1e-12)
    with pytest.raises(SafetyStop, match="late_action"):
        run(FULL, iter(ramp[:3]), 2000)


def test_braking_for_a_late_agent_ends_before_its_last_target():
    speeds = np.minimum(0.48 * np.arange(1, 15), 1.57)
    targets = ARM._home + np.outer(np.cumsum(0.04 * speeds), np.eye(6)[0])
    stream = Stream(ARM._home, False, ENVELOPE, Pace.within(FULL, ENVELOPE, PERIOD))
    gate, waiting = Gate(ARM._home, ENVELOPE, FULL, PERIOD), list(targets)
    with pytest.raises(SafetyStop, match="late_action"):
        while True:
            if stream.has_room and waiting:
                stream.add(waiting.pop(0), False)
            gate.admit(stream.tick())
    assert not waiting and list(gate.braking())[-1][0] < targets[-1, 0]


@pytest.mark.parametrize("step", [np.nan, np.inf, 0.07, 0.03])
def test_a_target_that_the_limiter_could_not_have_made_is_refused(step):
    with pytest.raises(SafetyStop, match="bad_target"):
        run(FULL, iter([ARM._home + step]), 1)


@pytest.mark.parametrize(
    ("step", "cause"), [(0.02, "joint_speed"), (0.001, "joint_acceleration"), (0.0007, "joint_jerk"), (np.nan, "range")]
)
def test_the_gate_refuses_by_itself(step, cause):
    gate = Gate(ARM._home, ENVELOPE, FULL, PERIOD)
    with pytest.raises(SafetyStop, match=cause):
        gate.admit(ARM._home + step)
    gate.admit(ARM._home + 0.0005)
