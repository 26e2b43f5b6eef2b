import math

import numpy as np
import pytest

from twingym.experiments._evaluation.episodes import Episode
from twingym.experiments._evaluation.statistics import compare, paired_interval, summarise


def episodes(successes, errors=None):
    errors = errors or [0.0] * len(successes)
    return [
        Episode(seed, bool(won), "success" if won else "timeout", 2.0 * won, {"error": error}, {}, np.zeros(3))
        for seed, (won, error) in enumerate(zip(successes, errors, strict=True))
    ]


@pytest.mark.parametrize(
    ("table", "interval"),
    [
        # The worked examples of the method's paper.
        ((36, 12, 2, 0), (0.0569, 0.3404)),
        ((20, 12, 2, 16), (0.0562, 0.3292)),
        ((35, 14, 0, 1), (0.1461, 0.4175)),
        ((54, 0, 0, 0), (-0.0664, 0.0664)),
    ],
)
def test_the_paired_interval_matches_published_values(table, interval):
    assert paired_interval(*table) == pytest.approx(interval, abs=1e-4)


def test_a_perfect_score_still_has_an_interval():
    assert summarise(episodes([1] * 20))["success_ci95"] == pytest.approx((20 / (20 + 1.96**2), 1), abs=1e-4)


def test_a_metric_is_averaged_where_it_applies():
    summary = summarise(episodes([1, 0, 1], [1.0, math.nan, 4.0]))
    assert (summary["metrics"], summary["failed_seeds"]) == ({"error": 2.5}, [1])
    assert math.isnan(summarise(episodes([0], [math.nan]))["metrics"]["error"])


def test_a_comparison_counts_the_seeds_on_which_agents_differ():
    pair = compare(episodes([1, 1, 1, 1, 1, 1, 0, 0]), episodes([1, 0, 0, 0, 0, 0, 0, 1]))
    assert (pair["wins"], pair["losses"], pair["success_difference"], pair["return_difference"]) == (5, 1, 0.5, 1.0)
    assert pair["p_value"] == pytest.approx(2 * 7 / 64)
    with pytest.raises(ValueError, match="same seeds"):
        compare(episodes([1, 0]), episodes([1, 0])[::-1])
