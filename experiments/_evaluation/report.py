"""The result of an evaluation, as data and as tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._output import print_table
from .episodes import Episode, Setup
from .statistics import compare, summarise

FORMAT_VERSION = 1

Results = Sequence[tuple[Setup, Sequence[Episode]]]


def build_report(results: Results) -> dict[str, Any]:
    """The first agent's figures at the top level, every agent's in `agents`, and each other against the first."""
    first, baseline = results[0]
    summaries = [{"agent": setup.agent, "options": setup.options, **summarise(episodes)} for setup, episodes in results]
    return {
        "format_version": FORMAT_VERSION,
        "env": first.env_id,
        "backend": first.backend,
        "seed": baseline[0].seed,
        **summaries[0],
        "agents": [
            {**summary, "records": [episode.record() for episode in episodes]}
            for summary, (_, episodes) in zip(summaries, results, strict=True)
        ],
        "comparisons": [
            # After Ctrl+C the last agent has played only some of the seeds.
            {"agent": setup.agent, "baseline": first.agent, **compare(episodes, baseline[: len(episodes)])}
            for setup, episodes in results[1:]
        ],
    }


def print_report(report: Mapping[str, Any]) -> None:
    agents = report["agents"]
    last_seed = report["seed"] + report["episodes"] - 1
    print_table(
        ["agent", "successes", "rate", "95% interval", "return", "steps", "failures"],
        [
            [
                agent["agent"],
                f"{agent['successes']}/{agent['episodes']}",
                f"{agent['success_rate']:.1%}",
                "{:.1%} to {:.1%}".format(*agent["success_ci95"]),
                f"{agent['mean_return']:.2f}",
                f"{agent['mean_steps']:.0f}",
                ", ".join(f"{count} {why}" for why, count in agent["end_reasons"].items() if why != "success") or "-",
            ]
            for agent in agents
        ],
        title=f"{report['env']} on {report['backend']}, seeds {report['seed']} to {last_seed}",
    )
    metrics = [
        [name, *(_number(agent[kind].get(name, math.nan)) for agent in agents)]
        for kind in ("metrics", "agent_metrics")
        for name in dict.fromkeys(name for agent in agents for name in agent[kind])
    ]
    if metrics:
        print_table(["mean of", *(agent["agent"] for agent in agents)], metrics)
    if report["comparisons"]:
        print_table(
            ["agent", "success, points", "95% interval", "won", "lost", "p", "return"],
            [
                [
                    pair["agent"],
                    f"{100 * pair['success_difference']:+.1f}",
                    "{:+.1f} to {:+.1f}".format(*(100 * bound for bound in pair["success_difference_ci95"])),
                    pair["wins"],
                    pair["losses"],
                    f"{pair['p_value']:.2g}",
                    f"{pair['return_difference']:+.2f}",
                ]
                for pair in report["comparisons"]
            ],
            title=f"Against {report['agent']}, seed by seed",
        )


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
