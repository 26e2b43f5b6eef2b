"""A plan and its allocation, as JSON data and as a table."""

from __future__ import annotations

from typing import Any

from ...planners._blocks import NoPlan, Plan, Schedule, Unreachable
from .._output import print_table

FORMAT_VERSION = 1


def plan_data(plan: Plan, schedule: Schedule, method: str) -> dict[str, Any]:
    """`moves` follows the schedule's order, so that its entries and the steps go together."""
    return {
        "format_version": FORMAT_VERSION,
        "reachable": True,
        "moves": [step.move for step in schedule.steps],
        "optimal": plan.optimal,
        "lower_bound": plan.lower_bound,
        "nodes": plan.nodes,
        "allocation": {
            "method": method,
            "seconds": schedule.seconds,
            "optimal": schedule.optimal,
            "lower_bound": schedule.lower_bound,
            "steps": [vars(step) for step in schedule.steps],
        },
    }


def failure_data(failure: NoPlan) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "reachable": False if isinstance(failure, Unreachable) else None,
        "moves": None,
        "optimal": False,
        "reason": str(failure),
    }


def plan_summary(plan: Plan) -> str:
    count = f"{len(plan.moves)} move{'' if len(plan.moves) == 1 else 's'}"
    if plan.optimal:
        return f"{count}, optimal"
    return f"{count}, not proven optimal: at least {plan.lower_bound} are needed"


def schedule_summary(schedule: Schedule, method: str) -> str:
    total = f"Allocation {method!r}: {schedule.seconds:.1f} s"
    if method != "fastest":
        return total
    if schedule.optimal:
        return f"{total}, optimal for this plan"
    return f"{total}, not proven optimal: this plan needs at least {schedule.lower_bound:.1f} s"


def show(plan: Plan, schedule: Schedule, method: str) -> None:
    if not plan.moves:
        print("0 moves: the start is the goal.")
        return
    rows = [
        [number, step.instruction, *step.move[1:], f"{step.start:.1f}", f"{step.end:.1f}"]
        for number, step in enumerate(schedule.steps, 1)
    ]
    columns = ["Move", "Instruction", "From", "To", "Start (s)", "End (s)"]
    print_table(columns, rows, title=plan_summary(plan), text_columns=2)
    print(schedule_summary(schedule, method))
