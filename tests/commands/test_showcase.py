"""`demo`, `reproduce` and `bench`. Their speed is never asserted."""

import imageio.v2 as imageio
import pytest

from twingym.experiments._bench.measure import _targets
from twingym.experiments._commands import demo
from twingym.hw_bridge._gl import gl_backend


def test_the_demo_prints_its_agents_and_films_the_collision_and_its_mending(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "_VIDEO_SIZE", (90, 160))
    outcome = cli("demo", "--episodes", 3, "--json")
    agents = {agent["agent"]: agent for agent in outcome.json["agents"]}
    assert outcome.code == 0 and list(agents) == ["expert", "adaptive", "ppo", "ik"]
    assert agents["expert"]["successes"] == 3 > agents["ik"]["successes"]
    with imageio.get_reader(tmp_path / "results/demo.mp4") as video:
        frames = list(video.iter_data())
    assert len(frames) > 150 and frames[0].shape == (90, 160, 3) and (frames[0] != frames[30]).any()


def test_without_opengl_the_demo_still_prints_its_table(cli, monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "disable")
    gl_backend.cache_clear()
    outcome = cli("demo", "--episodes", 1)
    assert outcome.code == 0 and "adaptive" in outcome.out and "There will be no video" in outcome.err


def test_reproduce_agrees_with_evaluate_and_writes_its_figures(cli, tmp_path):
    result = cli("reproduce", "pick-place", "--episodes", 6, "--seed", 40, "--json").json
    blind = cli("evaluate", "PickPlace", "--agent", "ik", "--episodes", 6, "--seed", 40, "--json").json
    assert result["simulated"]["ik"]["success"] == blind["success_rate"]
    assert result["adaptive_first_attempt"]["ccd_collides"]["episodes"] == blind["end_reasons"]["collision"]
    assert [result["paper"][agent]["first_attempt_success"] for agent in ("ik", "ppo", "adaptive")] == [
        0.43,
        0.41,
        0.53,
    ]
    assert [imageio.imread(tmp_path / plot).std() > 10 for plot in result["plots"]] == [True] * 3
    assert "| 19 mm" in cli("reproduce", "pick-place", "--episodes", 1).out


def test_reproduce_and_bench_explain_a_mistake(refused):
    assert "Did you mean 'pick-place'" in refused("reproduce", "pickplace")
    assert "make bench" in refused("bench", "--peers", "no/such/python")


def test_targets_are_judged_in_both_directions():
    rates = {
        "single_random": 50,
        "single_expert": 49,
        "fetch": 10,
        "batch_random": 80,
        "bare": 100,
        "large": 70,
        "ppo": 1,
    }
    targets = _targets(rates, rates, {"resident": 1.0, "reserved": 3.0})
    assert [target["met"] for target in targets] == [True, False, None, None, True, False, False, True, False]


@pytest.mark.full
def test_bench_times_every_workload(cli):
    result = cli("bench", "--worlds", 8, "--seconds", 0.05, "--rounds", 1, "--json").json
    assert list(result["rates"]) == [
        "single_random",
        "single_expert",
        "batch_random",
        "batch_expert",
        "bare",
        "large",
        "ppo",
    ]
    assert all(rate["steps_per_second"] > 0 for rate in result["rates"].values())
    assert [target["value"] is None for target in result["targets"]] == [True] * 4 + [False] * 5
