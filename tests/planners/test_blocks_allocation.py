"""Allocation against the paper's times and against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from twingym.assets._errors import UsageError
from twingym.planners._blocks import (
    EXAMPLES,
    Move,
    Problem,
    Restrictions,
    TimeModel,
    allocate,
    may_overlap,
    random_problem,
    solve,
)

EXPERIMENT = EXAMPLES["paper-experiment"]
MOVES = solve(EXPERIMENT).moves


def too_close(first, second, gap):
    swept = [range(min(move[1:]), max(move[1:]) + 1) for move in (first, second)]
    return gap is None or any(abs(a - b) <= gap for a, b in itertools.product(*swept))


def brute_force(problem, moves, times, gap):
    """Every order that keeps each place's own, with every assignment, and each move as early as it can be."""
    stacking = [bool(stacks[move.target - 1]) for stacks, move in zip(problem.states(moves), moves, strict=False)]
    pairs = list(itertools.combinations(range(len(moves)), 2))
    ordered = [(i, j) for i, j in pairs if set(moves[i][1:]) & set(moves[j][1:])]
    close = [[too_close(first, second, gap) for second in moves] for first in moves]
    best = np.inf
    for order in itertools.permutations(range(len(moves))):
        if any(order.index(i) > order.index(j) for i, j in ordered):
            continue
        for who in itertools.product(*map(problem.restrictions.workers, moves)):
            ends = {}
            for j in order:
                start = max((end for i, end in ends.items() if who[i] == who[j] or close[i][j]), default=0)
                ends[j] = start + times.seconds(who[j], stacking[j])
            best = min(best, max(ends.values()))
    return best


def assert_valid(problem, moves, schedule, gap):
    assert problem.states(step.move for step in schedule.steps)[-1] == problem.states(moves)[-1]
    assert len(schedule.steps) == len(moves)
    assert all(step.who in problem.restrictions.workers(step.move) for step in schedule.steps)
    for first, second in itertools.combinations(schedule.steps, 2):
        assert first.start <= second.start
        if first.who == second.who or too_close(first.move, second.move, gap):
            assert first.end <= second.start


def short_moves(rng, count):
    """Moves between near places of a long row, so that many can overlap."""
    start = [(place,) if rng.random() < 0.7 else () for place in range(1, 10)]
    start[4] = (5,)
    limits = Restrictions({5} if rng.random() < 0.5 else (), {int(rng.integers(1, 4))}, {int(rng.integers(7, 10))})
    problem, moves = Problem(start, start, restrictions=limits), []
    while len(moves) < count:
        stacks, source = problem.states(moves)[-1], int(rng.integers(1, 10))
        move = Move((0, *stacks[source - 1])[-1], source, source + int(rng.choice([-2, -1, -1, 1, 1])))
        if problem.obstacle(stacks, move) is None:
            moves.append(move)
    return problem, moves


@pytest.mark.parametrize(
    ("method", "seconds", "who"),
    [("trial-1", 27, "hrhr"), ("trial-2", 39, "rhrh"), ("robot", 12.4, "rrrr"), ("fastest", 12.4, "rrrr")],
)
def test_the_papers_totals(method, seconds, who):
    schedule = allocate(EXPERIMENT, MOVES, method)
    assert (schedule.seconds, schedule.optimal) == (seconds, seconds == 12.4)
    assert "".join(step.who[0] for step in schedule.steps) == who


def test_instructions_have_the_papers_form():
    assert [step.instruction for step in allocate(EXPERIMENT, MOVES, "trial-1").steps] == [
        "Operator, move the green block 6 to place 4",
        "Robot stacks the pink block 9 on top of the green block 6",
        "Operator, move the cyan block 8 to place 5",
        "Robot stacks the grey block 7 on top of the orange block 5",
    ]


def test_a_trial_yields_to_restrictions():
    problem = replace(EXPERIMENT, restrictions=Restrictions(cup_cannot_take={9}, human_cannot_reach={5}))
    assert [step.who for step in allocate(problem, MOVES, "trial-1").steps] == ["human", "human", "robot", "robot"]


def test_a_move_that_nobody_can_do_is_named():
    with pytest.raises(UsageError, match=r"Move 3 .* neither the robot nor the person can take block 8"):
        allocate(replace(EXPERIMENT, restrictions=Restrictions({8}, (), {5})), MOVES)


def test_overlap_needs_a_gap_and_no_crossing():
    assert may_overlap(Move(1, 1, 2), Move(2, 4, 3), gap=0)
    assert not may_overlap(Move(1, 1, 2), Move(2, 4, 3), gap=1)
    assert not may_overlap(Move(1, 1, 9), Move(2, 4, 5), gap=0)


def test_the_fastest_allocation_matches_brute_force():
    rng, overlapped = np.random.default_rng(0), 0
    for case in range(90):
        problem, moves = short_moves(rng, int(rng.integers(2, 7)))
        times = TimeModel(*rng.integers(1, 9, 4).tolist()) if case % 3 else TimeModel()
        gap = [0, 0, 1, 2, None][case % 5]
        best = brute_force(problem, moves, times, gap)
        schedule, hasty = (allocate(problem, moves, times=times, gap=gap, max_nodes=nodes) for nodes in (20_000, 1))
        for result in (schedule, hasty):
            assert_valid(problem, moves, result, gap)
        assert schedule.seconds == pytest.approx(best)
        assert schedule.optimal
        assert hasty.lower_bound <= schedule.seconds <= hasty.seconds
        overlapped += any(a.end > b.start for a, b in itertools.pairwise(schedule.steps))
    assert overlapped > 30


def test_a_long_plan_gets_the_same_valid_schedule_every_time():
    problem = random_problem(np.random.default_rng(1), 60, 40)
    moves = solve(problem, max_nodes=0).moves
    schedule = allocate(problem, moves, max_nodes=500)
    assert_valid(problem, moves, schedule, 1)
    assert schedule == allocate(problem, moves, max_nodes=500)
    assert not schedule.optimal
    assert schedule.lower_bound < schedule.seconds < allocate(problem, moves, "robot").seconds


def test_following_ready_is_safe_whatever_the_moves_take():
    rng = np.random.default_rng(2)
    problem, moves = short_moves(rng, 14)
    schedule = allocate(problem, moves, times=TimeModel(3, 3, 4, 4))
    for _ in range(20):
        done, running, together = [], [], 0
        while len(done) < len(moves):
            running += schedule.ready(done, running)
            for first, second in itertools.combinations([schedule.steps[index] for index in running], 2):
                assert first.who != second.who
                assert not too_close(first.move, second.move, 1)
                together += 1
            done.append(running.pop(rng.integers(len(running))))
        assert together
        assert problem.states(schedule.steps[index].move for index in done)[-1] == problem.states(moves)[-1]


def test_no_moves_take_no_time():
    schedule = allocate(EXPERIMENT, [])
    assert (schedule.steps, schedule.seconds, schedule.optimal) == ((), 0, True)
