"""Summaries of episodes, with 95% confidence intervals."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

if TYPE_CHECKING:
    from .episodes import Episode


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Unlike the normal approximation, it stays honest at 0% and 100%."""
    interval = stats.binomtest(successes, trials).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)


def mean_interval(values: Sequence[float]) -> tuple[float, float]:
    """Student's t interval of the mean. A single value has none: NaN."""
    if len(values) < 2:
        return math.nan, math.nan
    mean, half = np.mean(values), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return float(mean - half), float(mean + half)


def paired_interval(both: int, only_first: int, only_second: int, neither: int) -> tuple[float, float]:
    """The interval of the first success rate minus the second, on shared trials.

    This is method 10 of Newcombe (1998), Statistics in Medicine 17: two Wilson intervals, joined by their correlation.
    """
    trials = both + only_first + only_second + neither
    first, second = both + only_first, both + only_second
    margins = first * (trials - first) * second * (trials - second)
    agreement = both * neither - only_first * only_second
    if agreement > 0:
        agreement = max(agreement - trials / 2, 0)
    correlation = agreement / math.sqrt(margins) if margins else 0.0

    def joined(a: float, b: float) -> float:
        return math.sqrt(max(a * a - 2 * correlation * a * b + b * b, 0.0))

    p1, p2 = first / trials, second / trials
    (low1, high1), (low2, high2) = wilson_interval(first, trials), wilson_interval(second, trials)
    return p1 - p2 - joined(p1 - low1, high2 - p2), p1 - p2 + joined(high1 - p1, p2 - low2)


def finite_means(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Each name's mean over the rows where it applies; NaN if it applies nowhere."""
    means = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row[name] for row in rows if math.isfinite(row.get(name, math.nan))]
        means[name] = float(np.mean(values)) if values else math.nan
    return means


def summarise(episodes: Sequence[Episode]) -> dict[str, Any]:
    """The figures of one agent, under the names that `twingym evaluate --json` prints."""
    successes = sum(episode.success for episode in episodes)
    returns = [episode.total_reward for episode in episodes]
    return {
        "episodes": len(episodes),
        "successes": successes,
        "success_rate": successes / len(episodes),
        "success_ci95": wilson_interval(successes, len(episodes)),
        "mean_return": float(np.mean(returns)),
        "return_ci95": mean_interval(returns),
        "mean_steps": float(np.mean([episode.steps for episode in episodes])),
        "end_reasons": dict(Counter(episode.end_reason for episode in episodes).most_common()),
        "metrics": finite_means([episode.metrics for episode in episodes]),
        "agent_metrics": finite_means([episode.agent_metrics for episode in episodes]),
        "failed_seeds": [episode.seed for episode in episodes if not episode.success],
    }


def compare(episodes: Sequence[Episode], baseline: Sequence[Episode]) -> dict[str, Any]:
    """`episodes` minus `baseline`, seed by seed. Pairing takes the luck of the draw out of the difference."""
    if [episode.seed for episode in episodes] != [episode.seed for episode in baseline]:
        raise ValueError("A paired comparison needs the same seeds in the same order.")
    pairs = list(zip(episodes, baseline, strict=True))
    outcomes = Counter((ours.success, theirs.success) for ours, theirs in pairs)
    wins, losses = outcomes[True, False], outcomes[False, True]
    gains = [ours.total_reward - theirs.total_reward for ours, theirs in pairs]
    return {
        "success_difference": (wins - losses) / len(pairs),
        "success_difference_ci95": paired_interval(outcomes[True, True], wins, losses, outcomes[False, False]),
        "wins": wins,
        "losses": losses,
        "p_value": float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0,  # McNemar's, exact
        "return_difference": float(np.mean(gains)),
        "return_difference_ci95": mean_interval(gains),
    }
