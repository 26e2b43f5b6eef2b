"""The sim-to-real report as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from matplotlib.figure import Figure

from .comparison import Comparison, summary_table

_CELL, _TWIN, _PATH = "#d9622b", "#5b6775", "#2b7bba"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d232a; max-width: 1040px; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0 } img { max-width: 100% } p { max-width: 50em }
th, td { padding: .3rem 1.4rem .3rem 0; border-bottom: 1px solid #dde1e6; text-align: left; vertical-align: top }
td { font-variant-numeric: tabular-nums } h1, h2 { overflow-wrap: anywhere }
"""
_METHOD = (
    "Each start was measured on the backend, and then played by the same agent in simulation. The gap is the simulated "
    "success rate minus the backend's. The tracking error is the distance between the measured tool and the twin's "
    "after the same commands, so it holds the robot's delay. The path error is the distance to the twin's path alone."
)


def render_page(comparisons: Sequence[Comparison]) -> str:
    first = comparisons[0]
    title = f"{first.setup.env_id} on {first.setup.backend} and in simulation"
    emulated = "<p><b>The backend is emulated.</b> No physical robot moved.</p>" * (
        "truth" in first.on_cell[0].hardware
    )
    parts = [f"<h1>{escape(title)}</h1>{emulated}<p>{_METHOD}</p>", _table(*summary_table(comparisons))]
    for comparison in comparisons:
        rows = [
            [
                pair["seed"],
                pair["backend"],
                pair["sim"],
                f"{pair['tracking_error_mm']['rms']:.1f}",
                f"{pair['path_error_mm']['max']:.1f}",
                episode.hardware.get("stop", ""),
            ]
            for pair, episode in zip(comparison.figures()["pairs"], comparison.on_cell, strict=True)
        ]
        picture = io.BytesIO()
        plot(comparison).savefig(picture, format="png", dpi=130)
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        parts += [
            f"<h2>{escape(comparison.setup.agent)}</h2>",
            f'<img alt="Success rates, tool paths and tracking errors" src="{source}">',
            _table(["seed", "backend", "simulation", "tracking, mm rms", "path, mm at most", "stop"], rows),
        ]
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(parts) + "\n</body></html>\n"


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + "\n".join([line(columns, "th"), *(line(row, "td") for row in rows)]) + "</table>"


def plot(comparison: Comparison) -> Figure:
    figure, figures = Figure((11, 7), layout="constrained"), comparison.figures()
    (rates, paths), (errors, last) = figure.subplots(2, 2)

    for place, (name, colour) in enumerate((("sim", _TWIN), ("backend", _CELL))):
        rate, ends = 100 * figures[f"{name}_success_rate"], 100 * np.array(figures[f"{name}_success_ci95"])
        rates.bar(place, rate, 0.55, color=colour, yerr=np.abs(ends - rate)[:, None], capsize=5)
    rates.set(title="Success, with 95% intervals", ylabel="%", ylim=(0, 105))
    rates.set_xticks([0, 1], ["simulation", "backend"])

    for index, tracking in enumerate(comparison.trackings):
        paths.plot(*tracking.twin[:, 1::-1].T, color=_TWIN, lw=1.6, alpha=0.5, label=None if index else "twin")
        paths.plot(*tracking.measured[:, 1::-1].T, color=_CELL, lw=0.7, label=None if index else "measured")
    paths.set(title="The tool from above", xlabel="y, m", ylabel="x, m")
    paths.set_aspect("equal", "datalim")
    paths.invert_yaxis()
    paths.legend(frameon=False)

    worst = int(np.argmax([tracking.path_error.max(initial=0) for tracking in comparison.trackings]))
    tracking = comparison.trackings[worst]
    errors.plot(tracking.seconds, 1000 * tracking.error, color=_CELL, label="tracking error")
    errors.plot(tracking.seconds, 1000 * tracking.path_error, color=_PATH, label="path error")
    errors.set(title=f"Seed {comparison.on_cell[worst].seed}, with the largest path error", xlabel="s", ylabel="mm")
    errors.legend(frameon=False)

    if poses := comparison.pose_errors_mm:
        last.hist(poses, 20, color=_PATH)
        last.set(title="Objects as the cameras found them, against the truth", xlabel="mm", ylabel="objects")
    else:
        last.hist(1000 * np.concatenate([own.path_error for own in comparison.trackings]), 30, color=_PATH)
        last.set(title="Path error of all episodes", xlabel="mm", ylabel="steps")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure
