"""A plan as one picture: the stacks after each move, above a Gantt chart."""

from __future__ import annotations

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import FancyArrowPatch, Rectangle

from ...planners._blocks import Move, Problem, Schedule, Stacks
from ...planners._blocks.instructions import WORKER_NAMES

_WIDTH = 12.0  # inches
_MAX_PANELS = 36
_MAX_ROWS = 6
_INK = "#30343b"
_WORKER_COLOURS = {"robot": "#1f5fa8", "human": "#b4530a"}


def draw_plan(problem: Problem, schedule: Schedule, title: str) -> Figure:
    """Of a long plan, evenly spaced states are shown. The chart always holds every move."""
    states = problem.states(step.move for step in schedule.steps)
    # In block widths, with room for the places' labels and the arrow.
    wide, high = problem.places + 0.2, 0.62 * max(len(stack) for stacks in states for stack in stacks) + 1.5
    columns = max(2, min(6, int(42 // wide), len(states)))
    if len(states) <= 3 * columns:
        columns = max(2, math.ceil(len(states) / math.ceil(len(states) / columns)))  # no row is left nearly empty
    panel_height = min(_WIDTH / columns * 0.9 * high / wide, 3.2) + 0.5
    count = min(len(states), _MAX_PANELS, columns * min(_MAX_ROWS, int(14 // panel_height)))
    shown = [round(index * (len(states) - 1) / max(count - 1, 1)) for index in range(count)]
    rows = math.ceil(count / columns)

    figure = Figure(figsize=(_WIDTH, rows * panel_height + 2.5), layout=ConstrainedLayoutEngine(h_pad=0.09))
    figure.suptitle(title, color=_INK, fontweight="bold")
    top, bottom = figure.subfigures(2, 1, height_ratios=[rows * panel_height, 2.1], squeeze=False)[:, 0]
    points = 72 * min(0.9 * _WIDTH / columns / wide, (panel_height - 0.5) / high)
    for cell, index in enumerate(shown, 1):
        axes = top.add_subplot(rows, columns, cell)
        axes.set(xlim=(0.4, 0.4 + wide), ylim=(-0.7, high - 0.7), aspect="equal")
        step = schedule.steps[index - 1] if index else None
        colour = _WORKER_COLOURS[step.who] if step else _INK
        draw_stacks(axes, problem, states[index], min(0.42 * points, 13))
        if step:
            _draw_move(axes, states[index], step.move, colour)
        label = f"{index}. {WORKER_NAMES[step.who]}: b{step.move.block} to p{step.move.target}" if step else "Start"
        axes.set_title(label + (" (goal)" if states[index] == problem.goal else ""), fontsize=10, color=colour)
    draw_gantt(bottom.add_subplot(), problem, {"": schedule})
    return figure


def draw_stacks(axes: Axes, problem: Problem, stacks: Stacks, font_size: float = 10) -> None:
    """Place p is at x = p, and a block is 0.62 high."""
    axes.set_axis_off()
    for place, stack in enumerate(stacks, 1):
        axes.add_patch(Rectangle((place - 0.46, -0.14), 0.92, 0.14, color=_INK, linewidth=0))
        axes.text(place, -0.24, f"p{place}", ha="center", va="top", fontsize=0.85 * font_size, color=_INK)
        for level, block in enumerate(stack):
            colour, ink = _paint(problem, block)
            axes.add_patch(Rectangle(_corner(place, level), 0.8, 0.62, facecolor=colour, edgecolor=_INK, linewidth=0.6))
            if font_size >= 3:
                centre = place, 0.62 * level + 0.28
                axes.text(*centre, str(block), ha="center", va="center", fontsize=font_size, color=ink)


def draw_gantt(axes: Axes, problem: Problem, schedules: Mapping[str, Schedule]) -> None:
    """Two lanes for each named schedule, on one time axis. A bar has its block's colour and its move's number."""
    total = max(schedule.seconds for schedule in schedules.values()) or 1.0
    lanes = [(name, who) for name in schedules for who in _WORKER_COLOURS]
    for name, schedule in schedules.items():
        for number, step in enumerate(schedule.steps, 1):
            lane, seconds = lanes.index((name, step.who)), step.end - step.start
            colour, ink = _paint(problem, step.move.block)
            share = seconds / total
            axes.barh(lane, seconds, 0.72, step.start, color=colour, edgecolor=_INK, linewidth=min(0.6, 100 * share))
            if share > 0.018:
                target = f" to p{step.move.target}" if share > 0.07 else ""
                label, size = (f"{number}.\nb{step.move.block}{target}", 9) if share > 0.03 else (f"{number}.", 7)
                axes.text(step.start + seconds / 2, lane, label, ha="center", va="center", fontsize=size, color=ink)
    axes.set_yticks(range(len(lanes)), [f"{name} {WORKER_NAMES[who]}".strip() for name, who in lanes])
    for tick, (_, who) in zip(axes.get_yticklabels(), lanes, strict=True):
        tick.set_color(_WORKER_COLOURS[who])
    axes.set(xlim=(0, 1.005 * total), ylim=(len(lanes) - 0.4, -0.6), xlabel="Time (s)", axisbelow=True)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="0.9")
    axes.spines[["top", "right", "left"]].set_visible(False)


def _draw_move(axes: Axes, stacks: Stacks, move: Move, colour: str) -> None:
    """On the stacks after the move: where the block was, and an arrow to where it is."""
    old, new = len(stacks[move.source - 1]), len(stacks[move.target - 1]) - 1
    axes.add_patch(Rectangle(_corner(move.source, old), 0.8, 0.62, fill=False, edgecolor=colour, linestyle=":"))
    axes.add_patch(Rectangle(_corner(move.target, new), 0.8, 0.62, fill=False, edgecolor=colour, linewidth=2))
    left, right = sorted(move[1:])
    over = 0.62 * max(old + 1, *map(len, stacks[left - 1 : right])) + 0.55
    axes.plot([move.source, move.source, move.target], [0.62 * (old + 1), over, over], color=colour, linewidth=1.2)
    ends = (move.target, over), (move.target, 0.62 * (new + 1))
    axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=9, color=colour, shrinkA=0, shrinkB=1))


def _corner(place: int, level: int) -> tuple[float, float]:
    return place - 0.4, 0.62 * level


def _paint(problem: Problem, block: int) -> tuple[tuple[float, float, float], str]:
    """A block's colour, and one in which text on it can be read."""
    red, green, blue = colour = problem.rgb(block)
    return colour, "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.5 else "white"
