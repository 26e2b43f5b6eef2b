"""The block planner's speed on a list of cases, beside Fast Downward's."""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from ...assets._errors import UsageError
from ...assets._text import load_yaml, user_path
from ...planners._blocks import NoPlan, Problem, random_problem, solve, to_pddl
from ...planners._blocks.reader import parse_problem
from .._output import print_table, progress


class Case(NamedTuple):
    name: str
    problem: Problem
    known_length: float | None = None
    peer_seconds: float | None = None


def load_cases(source: str, count: int, seed: int) -> list[Case]:
    """The problems that a file lists, or `count` random ones for a size such as 20x6, or 20x6x4 with a height limit."""
    if size := re.fullmatch(r"([0-9]{1,9})x([0-9]{1,9})(?:x([0-9]{1,9}))?", source):
        rng, height = np.random.default_rng(seed), int(size[3]) if size[3] else None
        return [Case(f"{source}-{i}", random_problem(rng, int(size[1]), int(size[2]), height)) for i in range(count)]
    document = load_yaml(user_path(source))
    if not isinstance(document.data, list) or not document.data:
        raise UsageError(f"{source} must hold a list of problems. For a single one, use `twingym plan blocks`.")
    cases = []
    for index, entry in enumerate(document.data):
        problem = parse_problem(document, (index,))
        recorded = (entry.get(key) for key in ("optimal", "fast_downward_seconds"))
        numbers = (value if isinstance(value, int | float) else None for value in recorded)
        cases.append(Case(str(entry.get("name", index + 1)), problem, *numbers))
    return cases


def run(cases: list[Case], time_limit: float | None, fast_downward: Path | None, peer_limit: float) -> dict[str, Any]:
    """Without `fast_downward`, its times are those that the cases record."""
    rows = []
    with progress("Planning", len(cases)) as advance:
        for case in cases:
            if fast_downward:
                length, seconds = _run_peer(fast_downward, case.problem, peer_limit)
                case = case._replace(known_length=case.known_length if length is None else length, peer_seconds=seconds)
            rows.append(_measure(case, time_limit))
            advance()
    shared = [row for row in rows if row["fast_downward_seconds"] is not None and row["optimal"]]
    return {
        "cases": rows,
        "proven": sum(row["optimal"] for row in rows),
        "median_seconds": float(np.median([row["seconds"] for row in rows])),
        "max_seconds": max(row["seconds"] for row in rows),
        "disagreements": [row["name"] for row in rows if not row["agrees"]],
        "fast_downward": {
            "times": "measured" if fast_downward else "recorded",
            "cases": len(shared),
            "seconds": sum(row["fast_downward_seconds"] for row in shared),
            "our_seconds": sum(row["seconds"] for row in shared),
        },
    }


def show(result: dict[str, Any]) -> None:
    keys = ("name", "blocks", "places", "moves", "lower_bound", "known_length", "seconds", "fast_downward_seconds")
    print_table(
        ["Case", "Blocks", "Places", "Moves", "At least", "Known optimum", "Seconds", "Fast Downward"],
        [[_cell(row[key]) for key in keys] for row in result["cases"]],
    )
    print(
        f"Proven optimal: {result['proven']} of {len(result['cases'])}. "
        f"Median {result['median_seconds']:.3f} s, longest {result['max_seconds']:.3f} s."
    )
    peer = result["fast_downward"]
    if peer["cases"]:
        print(
            f"On the {peer['cases']} cases that both solve: {peer['our_seconds']:.3f} s against Fast Downward's "
            f"{peer['times']} {peer['seconds']:.1f} s, {peer['seconds'] / peer['our_seconds']:,.0f} times faster."
        )
    if result["disagreements"]:
        print(f"Against the known optimum: {', '.join(result['disagreements'])}.")


def _cell(value: object) -> object:
    return "-" if value is None else f"{value:.3f}" if isinstance(value, float) else value


def _measure(case: Case, time_limit: float | None) -> dict[str, Any]:
    plan, began = None, time.perf_counter()
    with suppress(NoPlan):
        plan = solve(case.problem, time_limit=time_limit)
    seconds = time.perf_counter() - began
    if plan and case.problem.states(plan.moves)[-1] != case.problem.goal:
        raise RuntimeError(f"The plan for {case.name} does not reach its goal.")
    known = case.known_length
    return {
        "name": case.name,
        "blocks": len(case.problem.blocks),
        "places": case.problem.places,
        "moves": plan and len(plan.moves),
        "lower_bound": plan and plan.lower_bound,
        "optimal": bool(plan and plan.optimal),
        "known_length": known,
        "agrees": known is None or bool(plan and plan.lower_bound <= known <= len(plan.moves)),
        "seconds": seconds,
        "fast_downward_seconds": case.peer_seconds,
    }


def _run_peer(script: Path, problem: Problem, limit: float) -> tuple[int | None, float | None]:
    """The length and the seconds of Fast Downward's A* with LM-cut, or None twice if it finds no plan in time."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in zip(("domain.pddl", "problem.pddl"), to_pddl(problem), strict=True):
            (folder / file).write_text(text, encoding="utf-8")
        command = [_python_of(script), script.absolute(), "domain.pddl", "problem.pddl", "--search", "astar(lmcut())"]
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        try:
            _, errors = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            return None, None
        finally:
            if process.poll() is None:
                # The search is a child of the script, and would outlive it.
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.communicate()
        seconds = time.perf_counter() - began
        if (folder / "sas_plan").exists():
            return (folder / "sas_plan").read_text(encoding="utf-8").count("(move "), seconds
    if not 10 <= process.returncode < 30:  # its codes for unsolvable, and out of time or memory
        raise UsageError(f"{script} wrote no plan, and exited {process.returncode}. {errors[-300:]}".strip())
    return None, None


def _python_of(script: Path) -> Path:
    """Installed from PyPI, Fast Downward needs the packages of its own venv."""
    venvs = (folder for folder in script.absolute().parents if (folder / "pyvenv.cfg").exists())
    return next((folder / "bin" / "python" for folder in venvs), Path(sys.executable))
