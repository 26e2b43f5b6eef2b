import json

import numpy as np
import pytest
from PIL import Image

from twingym.planners._blocks import random_problem

SWAP = {"start": [[1, 2], [], []], "goal": [[2, 1], [], []]}


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "problem.json").write_text(json.dumps(data))
        return "problem.json"

    return write


def test_the_papers_experiment_is_printed(cli):
    outcome = cli("plan", "blocks", "paper-experiment", "--allocation", "trial-2", "--algorithm", "paper")
    assert outcome.code == 0
    for text in ("4 moves, optimal", "Robot, move the green block 6 to place 4", "'trial-2': 39.0 s"):
        assert text in outcome.out


def test_json_holds_moves_and_their_schedule(cli):
    result = cli("plan", "blocks", "paper-example", "--json", "--times", 5, 5, 1, 9).json
    assert (result["moves"], result["optimal"]) == ([[3, 3, 2], [1, 1, 2]], True)
    steps = result["allocation"]["steps"]
    assert [(step["who"], step["start"], step["end"]) for step in steps] == [("human", 0, 1), ("robot", 1, 6)]


@pytest.mark.parametrize(("options", "seconds"), [([], 10.5), (["--gap", 2], 13.7), (["--no-overlap"], 13.7)])
def test_overlap_follows_the_options(cli, file, options, seconds):
    name = file({"start": [[1], [], [], [], [2]], "goal": [[], [1], [], [2], []], "cup_cannot_take": [1]})
    assert cli("plan", "blocks", name, "--json", *options).json["allocation"]["seconds"] == seconds


def test_a_plan_at_the_limit_is_marked_and_drawn(cli, file, tmp_path):
    problem = random_problem(np.random.default_rng(0), 7, 3)
    name = file({"start": problem.start, "goal": problem.goal})
    result = cli("plan", "blocks", name, "--time-limit", 0, "--json").json
    assert not result["optimal"]
    assert 0 < result["lower_bound"] < len(result["moves"])
    assert "not proven optimal" in cli("plan", "blocks", name, "--max-nodes", 0, "--draw", "plan.svg").out
    assert "(goal)" in (tmp_path / "plan.svg").read_text()


def test_an_unreachable_goal_exits_1(cli, file):
    outcome = cli("plan", "blocks", file({"start": [[1, 2], []], "goal": [[2, 1], []]}))
    assert outcome.code == 1
    assert "unreachable. Blocks 1 and 2 must change their order" in outcome.out
    name = file({"start": [[1, 2], [3, 4], [5]], "goal": [[2, 1], [3, 4], [5]]})
    assert cli("plan", "blocks", name).code == 0
    outcome = cli("plan", "blocks", name, "--max-height", 2, "--json")
    assert (outcome.code, outcome.json["reachable"], outcome.json["moves"]) == (1, False, None)


@pytest.mark.parametrize("data", [SWAP, {"start": [[]], "goal": [[]]}])
def test_the_picture_and_the_pddl_are_written(cli, file, tmp_path, data):
    assert cli("plan", "blocks", file(data), "--draw", "new/plan.png", "--pddl", "out", "--json").json["optimal"]
    with Image.open(tmp_path / "new/plan.png") as picture:
        assert np.asarray(picture).std() > 5
    assert "(:action move" in (tmp_path / "out/domain.pddl").read_text()
    assert "(:goal" in (tmp_path / "out/problem.pddl").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["blocks", "paper"], "paper-example and paper-experiment"),
        (["blocks", "."], "Cannot read"),
        (["blocks", "problem.json", "--algorithm", "papers"], "Did you mean 'paper'"),
        (["blocks", "problem.json", "--allocation", "trial1"], "Did you mean 'trial-1'"),
        (["blocks", "problem.json", "--max-height", 1], "above the height limit of 1"),
        (["blocks", "problem.json", "--time-limit", -1], "time limit must be 0 or more"),
        (["blocks", "problem.json", "--times", 1, 1, "nan", 1], "human_place"),
        (["blocks", "problem.json", "--draw", "plan.txt"], ".png"),
        (["blocks", "problem.json", "--pddl", "problem.json"], "not a folder"),
        (["bench-blocks", "problem.json"], "list of problems"),
        (["bench-blocks", "9x2x4"], "do not fit"),
    ],
)
def test_mistakes_are_refused(refused, file, arguments, message):
    file(SWAP)
    assert message in refused("plan", *arguments)


def test_the_benchmark_checks_known_optima(cli, file):
    name = file([SWAP | {"optimal": 4, "fast_downward_seconds": 2}, SWAP | {"name": "wrong", "optimal": 3}])
    result = cli("plan", "bench-blocks", name, "--json").json
    assert (result["proven"], result["disagreements"], result["fast_downward"]["seconds"]) == (2, ["wrong"], 2)
    assert "Fast Downward's recorded 2.0 s" in cli("plan", "bench-blocks", name).out
    assert "Proven optimal: 3 of 3" in cli("plan", "bench-blocks", "5x4x3", "--count", 3).out


def test_the_benchmark_runs_a_peer(cli, refused, tmp_path):
    script = tmp_path / "peer.py"
    command = ("plan", "bench-blocks", "1x2", "--count", 1, "--fast-downward", script, "--json")
    script.write_text("open('domain.pddl'); open('sas_plan', 'w').write('(move b1 p1 p2)')")
    assert cli(*command).json["cases"][0]["known_length"] == 1
    script.write_text("import time; time.sleep(30)")
    assert cli(*command, "--peer-limit", 0.1).json["fast_downward"]["cases"] == 0
    script.write_text("raise SystemExit(36)")
    assert "exited 36" in refused(*command)
