"""BlockAssembly on the emulated UR3e, in real time."""

import json

import numpy as np
import pytest

import twingym
from twingym.experiments._cli import main
from twingym.experiments._hardware.replay import Replay
from twingym.hw_bridge._person import EmulatedPerson

TASK = {"start": [[1, 2], [], []], "goal": [[], [], [2, 1]], "cup_cannot_take": [2]}


@pytest.mark.parametrize("control", ["skills", pytest.param("joints", marks=pytest.mark.full)])
def test_the_arm_waits_for_the_person_and_stacks_on_what_the_camera_finds(rigs, monkeypatch, control):
    rig, asked, move = rigs("ur3e"), [], EmulatedPerson.move
    # First it falls over on the person's side. Then it stands 12 mm and 17 degrees off, which the twin cannot know.
    poses = [[[0.47, 0.0, 0.02], [0.7071, 0, 0.7071, 0]], [[0.332, 0.09, 0.015], [0.989, 0, 0, 0.149]]]

    def clumsily(person, request, prop, pose):
        asked.append((request, rig.joints()))
        move(person, request, prop, poses[len(asked) - 1])
        assert rig.joints() == pytest.approx(asked[-1][1], abs=1e-4)

    monkeypatch.setattr(EmulatedPerson, "move", clumsily)
    with rig.make(control=control, task=TASK) as env:
        agent, (observation, info) = twingym.make_agent("expert", env), env.reset(seed=0)
        while "end_reason" not in info:
            observation, *_, info = env.step(agent.predict(observation)[0])
    assert info["is_success"] and info["truth"]["is_success"] and info["metrics"]["mistakes"] == 1, info
    assert [request for request, _ in asked] == ["Operator, move the blue block 2 to place 3"] * 2
    truth = rig.side.truth()
    assert truth.prop_position[0, 0] == pytest.approx([0.332, 0.09, 0.045], abs=0.003)
    assert abs(truth.prop_quat[0, 0] @ truth.prop_quat[0, 1]) > np.cos(np.radians(3) / 2)
    rig.assert_wire_within()

    replay = Replay(info["log"])
    assert replay.tracking().path_error.max() < 0.004 and replay.ending["end_reason"] == "success"


@pytest.mark.full
def test_the_expert_on_the_emulator(rigs, tmp_path, monkeypatch, capfd):
    rigs.close()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["evaluate", "BlockAssembly", "--backend", "emulated", "--episodes", "20", "--compare-sim", "--json"])
    report = json.loads(capfd.readouterr().out)
    assert report["success_rate"] >= 0.95 and report["sim_to_real"]["pose_error_mm"]["median"] <= 3
