"""BlockAssembly: its rules against the planner's, its physics, its person, and its agents."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported

import twingym
from twingym.envs._block_assembly import routes
from twingym.envs._observer import named_fields
from twingym.planners._blocks import Move, Problem, Restrictions, may_overlap, solve

ENV = "twingym/BlockAssembly-v0"
CAREFUL = {"mistakes": 0}
ROBOT, HUMAN = 0, 1
APART = {"start": [[1], [], [], [2], []], "goal": [[], [1], [], [], [2]], "cup_cannot_take": [1]}


def seen(env, observation):
    return {name: value[0] for name, value in named_fields(observation, env.unwrapped.observation_fields)[0].items()}


def move(env, who, block, place):
    """The documented formula."""
    blocks, places = env.unwrapped.observation_fields["place"].shape
    return (who * blocks + block - 1) * places + place - 1


def true_stacks(env):
    """From the simulator's positions alone."""
    state, places = env.unwrapped._loop.state, env.unwrapped.observation_fields["place"].shape[1]
    stacks = [[] for _ in range(places)]
    for slot in np.argsort(state.prop_position[0, :, 2]):
        x, y, _ = state.prop_position[0, slot]
        if state.prop_present[0, slot] and abs(x - 0.32) < 0.035:
            stacks[round(y / 0.09 + (places - 1) / 2)].append(int(slot) + 1)
    return tuple(map(tuple, stacks))


def goal_of(fields):
    order = np.argsort(fields["goal_level"])
    return tuple(tuple(int(slot) + 1 for slot in order if column[slot]) for column in fields["goal_place"].T)


def play(env, agent="expert", seed=0):
    agent, (observation, _), infos = twingym.make_agent(agent, env), env.reset(seed=seed), []
    while not infos or "end_reason" not in infos[-1]:
        observation, *_, info = env.step(agent.predict(observation)[0])
        infos.append(info)
    return seen(env, observation), infos, agent


def test_the_papers_trials_give_its_instructions_in_info_and_in_the_terminal(capsys):
    options = {"scenario": "paper-experiment", "parameters": CAREFUL}
    _, infos, _ = play(gym.make(ENV, **options, allocation="trial-1", announce=True), "astar")
    told = [
        "Operator, move the green block 6 to place 4",
        "Robot stacks the pink block 9 on top of the green block 6",
        "Operator, move the cyan block 8 to place 5",
        "Robot stacks the grey block 7 on top of the orange block 5",
    ]
    assert [info["instruction"] for info in infos] == told == capsys.readouterr().err.splitlines()
    assert infos[-1]["is_success"] and infos[-1]["metrics"]["seconds"] == pytest.approx(
        sum(i["duration"] for i in infos)
    )
    _, infos, _ = play(gym.make(ENV, **options, allocation="trial-2"), "astar")
    assert [info["instruction"][:5] for info in infos] == ["Robot", "Opera"] * 2 and not capsys.readouterr().err


@pytest.mark.parametrize("instant", [False, True])
def test_the_expert_takes_the_fewest_moves_and_the_blocks_really_stand_in_the_goal(instant):
    env = gym.make(ENV, blocks=5, places=4, parameters=CAREFUL, instant_skills=instant)
    for seed in range(3):
        goal, start = goal_of(seen(env, env.reset(seed=seed)[0])), true_stacks(env)
        _, infos, _ = play(env, seed=seed)
        assert infos[-1]["is_success"] and true_stacks(env) == goal != start
        moves = infos[-1]["metrics"]["robot_moves"] + infos[-1]["metrics"]["human_moves"]
        assert moves == len(solve(Problem(start, goal), algorithm="paper").moves)


def test_masks_are_the_planners_rules_and_a_masked_action_only_costs_a_step():
    task = {"start": [[1, 2], [3], [4, 5], [], [6], [], []], "goal": [[], [], [6, 5], [4, 3], [2, 1], [], []]}
    limits = {"cup_cannot_take": [3], "robot_cannot_reach": [7], "human_cannot_reach": [1]}
    env = gym.make(
        ENV, task={**task, **limits, "max_height": 2}, instant_skills=True, parameters=CAREFUL, max_steps=999
    )
    rules, rng = Problem(**task, max_height=2, restrictions=Restrictions(**limits)), np.random.default_rng(0)
    (observation, _), running, reasons = env.reset(seed=0), None, set()
    for _ in range(150):
        stacks, fields = true_stacks(env), seen(env, observation)
        running, expected = running if fields["person_phase"][0] else None, {}
        for source, stack in enumerate(stacks, 1):
            for option in (Move(stack[-1], source, target) for target in range(1, 8) if stack):
                for who in () if rules.obstacle(stacks, option) else rules.restrictions.workers(option):
                    if running is None or (who == "robot" and may_overlap(option, running)):
                        expected[move(env, int(who == "human"), option.block, option.target)] = option, who
        mask = env.unwrapped.action_masks()
        assert set(np.flatnonzero(mask[:-1])) == set(expected) and mask[-1] == (running is not None)
        assert (mask == fields["action_mask"]).all()

        same, reward, *_, info = env.step(rng.choice(np.flatnonzero(~mask)))
        assert (same == observation).all() and reward < 0 and (info["duration"], info["instruction"]) == (0, "")
        reasons.add("".join(letter for letter in info["refused"] if not letter.isdigit()))
        observation, *_, info = env.step(action := rng.choice(np.flatnonzero(mask)))
        assert not info["refused"]
        running = expected[action][0] if action in expected and expected[action][1] == "human" else running
    assert len(reasons) >= 8 and not any("allocation" in reason or not reason for reason in reasons)


def test_the_robot_stacks_onto_a_block_as_the_person_left_it():
    env, askew = gym.make(ENV, scenario="paper-experiment", parameters={"mistakes": 0, "imprecision": 2}), []
    for seed in range(6):
        env.reset(seed=seed)
        env.step(move(env, HUMAN, 6, 4))
        fields = seen(env, env.step(move(env, ROBOT, 9, 4))[0])
        (below, above), yaws = fields["block_position"][[5, 8]], fields["block_yaw"][[5, 8]]
        assert above - below == pytest.approx([0, 0, 0.03], abs=5e-4) and yaws[1] == pytest.approx(yaws[0], abs=0.01)
        askew.append((np.hypot(below[0] - 0.32, below[1] - 0.09), abs(yaws[0])))
    assert (np.max(askew, axis=0) > (0.008, 0.2)).all()


def test_the_persons_times_and_mistakes_follow_their_settings():
    envs = gym.make_vec(ENV, 400, scenario="paper-experiment", instant_skills=True, parameters={"mistakes": 0.3})
    fields = envs.unwrapped.observation_fields
    for place, mean in ((4, 10.5), (3, 16.3)):
        envs.reset(seed=0)
        observations, *_, info = envs.step(np.full(400, (9 + 5) * 5 + place - 1))
        observations, *_, waited = envs.step(np.full(400, 90))
        seconds = info["duration"] + waited["duration"]
        assert seconds.mean() == pytest.approx(mean, rel=0.03) and seconds.std() == pytest.approx(0.15 * mean, rel=0.2)
        named = named_fields(observations, fields)[0]
        right, dropped = named["place"][:, 5, place - 1].mean(), named["loose"][:, 5].mean()
        assert (right, dropped, 1 - right - dropped) == pytest.approx((0.7, 0.15, 0.15), abs=0.05)


@pytest.mark.parametrize("control", ["skills", "joints"])
def test_the_agent_notices_mistakes_and_recovers(control):
    env, mistakes = gym.make(ENV, control=control, blocks=3, porous=[2, 3], parameters={"mistakes": 0.5}), 0
    for seed in range(3):
        fields, infos, agent = play(env, seed=seed)
        assert infos[-1]["is_success"] and true_stacks(env) == goal_of(fields)
        mistakes += infos[-1]["metrics"]["mistakes"]
        if control == "skills" and infos[-1]["metrics"]["mistakes"]:
            assert agent.metrics()["plans"] > 1
    assert mistakes >= 2


def test_moves_far_enough_apart_overlap():
    def seconds(**options):
        _, infos, _ = play(gym.make(ENV, task=APART, parameters={"mistakes": 0, "time_spread": 0}, **options))
        assert infos[-1]["is_success"]
        return infos[-1]["metrics"]["seconds"]

    assert seconds() == pytest.approx(10.5, abs=0.2)
    assert seconds(allocation="robot") > 10.5 + 3


def test_a_robot_that_sees_a_mistake_before_it_grips_returns_early():
    env = gym.make(ENV, task=APART, parameters={"mistakes": 0.9, "time_spread": 0})
    env.reset(seed=0)
    env.step(move(env, HUMAN, 1, 2))
    env.unwrapped._loop.task._shop.clock += 8.0  # the person is about to let go
    observation, *_, info = env.step(move(env, ROBOT, 2, 5))
    fields = seen(env, observation)
    assert "made a mistake" in info["interrupted"]
    assert not fields["place"][0, 1] and fields["place"][1, 3] and info["duration"] < 8.0 + 3


@pytest.mark.parametrize(("porous", "lifted"), [([], True), ([1], False)])
def test_the_cup_holds_by_suction_and_not_a_porous_block(porous, lifted):
    env = gym.make(ENV, control="cartesian", task={**APART, "cup_cannot_take": porous, "human_cannot_reach": [4]})
    loop = env.unwrapped._loop
    env.reset(seed=0)
    loop.task._direction.follow = lambda stage: None  # the person keeps out of it

    def go(point, vacuum, steps=45):
        for _ in range(steps):
            toward = np.clip(6 * (point - loop.state.tool_position[0]), -0.4, 0.4)
            assert not env.step(np.array([*toward, 0, 0, 0, -vacuum]))[2]
        return loop.state.prop_position[0, 0] - loop.state.tool_position[0]

    go((0.32, -0.18, 0.1), -1)
    go((0.32, -0.18, 0.031), -1)
    go((0.32, -0.18, 0.031), 1, 10)
    grip = go((0.32, -0.18, 0.15), 1)
    assert (abs(grip[2]) < 0.016) == lifted == loop.state.held[0, 0]
    if lifted:
        for side in (1, -1, 1, -1):
            after = go((0.32, 0.18 * side, 0.15), 1)
        assert after == pytest.approx(grip, abs=5e-4)
        assert go((0.32, -0.18, 0.15), -1)[2] < -0.1


def test_under_continuous_control_the_person_waits_for_the_arm_and_must_be_avoided():
    task = {"start": [[1, 2], [], []], "goal": [[], [2], [1]], "cup_cannot_take": [1]}
    env = gym.make(ENV, control="cartesian", task=task, parameters=CAREFUL)
    agent, (observation, info) = twingym.make_agent("expert", env), env.reset(seed=0)
    while not seen(env, observation)["next_by_hand"]:
        observation, *_, info = env.step(agent.predict(observation)[0])
    assert info["instruction"] == "Operator, move the red block 1 to place 3"
    for step in range(30):
        fields = seen(env, env.step(np.array([0, 0, 0.3, 0, 0, 0, 1]) * (step < 10))[0])
    assert fields["tool_position"][0] > routes.PARKED_BEHIND and not fields["person_phase"]
    for step, tremor in enumerate(np.random.default_rng(0).normal(0, 0.03, (20, 7))):
        fields = seen(env, env.step(np.array([-0.3, 0, 0, 0, 0, 0, 1]) * (step < 10) + tremor)[0])
    assert fields["person_phase"]
    while "end_reason" not in info:
        toward = np.clip(3 * (fields["hand_position"] + (0, 0, 0.06) - fields["tool_position"]), -0.3, 0.3)
        observation, reward, *_, info = env.step(np.array([*toward, 0, 0, 0, 1]))
        fields = seen(env, observation)
    assert info["end_reason"] == "too_close" and reward < -5


@pytest.mark.parametrize("instant", [False, True])
def test_worlds_with_skills_of_different_lengths_equal_single_ones_and_snapshots_hold_the_person(instant):
    options = {"blocks": 4, "places": 7, "instant_skills": instant, "parameters": {"mistakes": 0.4, "latency": 0.05}}
    envs, env, rng = twingym.make_sb3(ENV, 3, **options), gym.make(ENV, **options), np.random.default_rng(0)
    envs.seed(10)
    assert is_masking_supported(envs) and data_equivalence(envs.reset()[2], env.reset(seed=12)[0], exact=True)
    restored = 0
    for _ in range(16):
        masks = get_action_masks(envs)
        actions = (rng.random(masks.shape) * masks).argmax(axis=1)
        busy = env.unwrapped.action_masks()[-1]
        clone = pickle.loads(pickle.dumps(env)) if busy else None
        (observations, _, _, infos), single = envs.step(actions), env.step(actions[2])
        assert data_equivalence(observations[2], single[0], exact=True)
        assert (infos[2]["duration"], infos[2]["instruction"]) == (single[4]["duration"], single[4]["instruction"])
        if clone:
            np.testing.assert_allclose(clone.step(actions[2])[0], single[0], atol=1e-4)
            restored += 1
    assert restored >= 2 and not is_masking_supported(twingym.make_sb3(ENV, 1, control="joints"))


def test_watching_a_skill_shows_each_moment_and_changes_nothing():
    plain, watched, hands = (*(gym.make(ENV, scenario="paper-example", allocation="trial-1") for _ in range(2)), [])
    loop = watched.unwrapped._loop
    loop.on_frame = lambda: hands.append(loop.backend.moment(0)[1])
    (fields, infos, _), (again, same_infos, _) = play(plain), play(watched)
    assert data_equivalence((fields, infos), (again, same_infos), exact=True)
    assert len(hands) == pytest.approx(infos[-1]["metrics"]["seconds"] / 0.04, abs=10)
    assert np.abs(np.diff(hands, axis=0)).max() < 0.03


def test_the_hand_keeps_to_its_stretch_while_the_robot_works_elsewhere():
    task = {"start": [[1], [], [], [], [2], *[[]] * 6], "goal": [[], [1], *[[]] * 5, [2], [], [], []]}
    env, gaps = gym.make(ENV, task=task, parameters=CAREFUL), []
    loop = env.unwrapped._loop
    loop.on_frame = lambda: gaps.append(np.linalg.norm(loop.state.tool_position - loop.backend.hand.position))
    env.reset(seed=0)
    for action in ((HUMAN, 1, 2), *[(ROBOT, 2, 4), (ROBOT, 2, 5)] * 2):
        assert not env.step(move(env, *action))[4]["refused"]
    assert len(gaps) > 250 and min(gaps) > 0.15


@pytest.mark.parametrize("control", ["skills", "joints"])
def test_beside_a_tower_the_person_does_the_move(control):
    tower = list(range(2, 9))
    task = {"start": [[1], tower, [], [], []], "goal": [[], tower, [], [1], []]}
    _, infos, _ = play(gym.make(ENV, task=task, control=control, parameters=CAREFUL))
    assert infos[-1]["is_success"] and infos[0]["instruction"].startswith("Operator")


def test_a_loose_block_on_a_place_is_cleared_first_and_a_dead_end_ends_the_episode():
    def with_block_2_on_its_side(y, **options):
        env = gym.make(ENV, parameters=CAREFUL, **options)
        env.reset(seed=0)
        env.unwrapped._loop.move_props([(0, 1, ((0.32, y, 0.02), (0.7071, 0, 0.7071, 0)))])
        return env

    env = with_block_2_on_its_side(0.0, task={"start": [[1], [], [2]], "goal": [[], [1, 2], []]})
    observation, *_, info = env.step(6 * 2)
    assert "in the way" in env.step(move(env, HUMAN, 1, 2))[4]["refused"]
    assert "block 2" in env.step(twingym.make_agent("expert", env).predict(observation)[0])[4]["instruction"]

    task = {"start": [[1, 2, 3], []], "goal": [[1], [3, 2]]}
    env = with_block_2_on_its_side(0.2, task=task, control="joints")
    env.unwrapped._loop.move_props([(0, 2, ((0.32, -0.045, 0.045), (1, 0, 0, 0)))])
    assert (
        next(info for _ in range(50) if "end_reason" in (info := env.step(np.zeros(7))[4]))["end_reason"]
        == "unsolvable"
    )


def test_doing_a_move_again_pays_nothing():
    task = {"start": [[1], [2], [], [], []], "goal": [[], [], [], [2], [1]]}
    env, paid = gym.make(ENV, task=task, control="joints", allocation="robot"), []
    agent, (observation, info), loop = twingym.make_agent("expert", env), env.reset(seed=0), env.unwrapped._loop
    first, block = info["instruction"], int(seen(env, observation)["next_block"].argmax())
    pose = loop.state.prop_position[0, block].copy(), loop.state.prop_quat[0, block].copy()
    for _ in range(2):
        paid.append(0.0)
        for step in range(500):
            observation, *_, info = env.step(agent.predict(observation)[0])
            paid[-1] += info["reward_terms"]["approach"] + info["reward_terms"]["progress"]
            if step > 10 and info["instruction"] != first:
                break
        loop.move_props([(0, block, pose)])
    assert paid[0] > 2 and abs(paid[1]) < 0.05


def test_every_interface_gives_the_first_instruction():
    options = {"scenario": "paper-example", "control": "joints"}
    sb3 = twingym.make_sb3(ENV, 2, **options)
    sb3.reset()
    told = gym.make_vec(ENV, 2, **options).reset(seed=0)[1]["instruction"][1], sb3.reset_infos[1]["instruction"]
    assert told == ("Robot, move the red block 3 to place 2",) * 2


def test_a_users_file_and_a_full_table(tmp_path):
    task = {"start": [[7, 30], [2], []], "goal": [[], [], [30, 2, 7]], "colours": {30: "light blue"}}
    (path := tmp_path / "task.json").write_text(json.dumps(task, indent="\t"), encoding="utf-16")
    env = gym.make(ENV, task=path)
    path.unlink()
    _, infos, _ = play(pickle.loads(pickle.dumps(env)))
    assert infos[-1]["is_success"] and infos[0]["instruction"] == "Robot, move the light blue block 30 to place 3"

    _, infos, _ = play(gym.make(ENV, blocks=30, places=13, porous=[], instant_skills=True))
    assert infos[-1]["is_success"] and infos[-1]["metrics"]["human_moves"] > 0  # the robot cannot reach the ends
    fields, infos, _ = play(gym.make(ENV, parameters={"fewer_blocks": 4}))
    assert infos[-1]["is_success"] and fields["goal_place"].sum() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"places": 14}, "from 1 to 13"),
        ({"places": 1}, "from 2 to 13"),
        ({"scenario": "paper-example", "parameters": {"fewer_blocks": 1}}, "for random problems"),
        ({"blocks": 30}, "leave no move"),
        ({"blocks": True}, "whole number"),
        ({"porous": [7]}, "from 1 to 6"),
        ({"porous": 3}, "list of block numbers"),
        ({"scenario": "paper"}, "Valid: random, paper-example"),
        ({"scenario": "paper-example", "blocks": 4}, "for random problems"),
        ({"scenario": "paper-example", "task": APART}, "not both"),
        ({"task": "absent.yaml"}, "no file absent.yaml"),
        ({"task": {"start": [[1, 2], []], "goal": [[2, 1], []]}}, "cannot be solved"),
        ({"task": {"start": [[1], []], "goal": [[1], []]}}, "nothing to do"),
        ({"task": {"start": [[1, 1], []], "goal": [[1], []]}}, "Block 1"),
        ({"task": {"start": [list(range(1, 10)), [], []], "goal": [[], [], list(range(1, 10))]}}, "stacks of 8"),
        ({"instant_skills": True, "control": "joints"}, "needs control='skills'"),
        ({"instant_skills": True, "backend": "emulated"}, "backend='sim'"),
        ({"instant_skills": "yes"}, "True or False"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ENV, **options)


@pytest.mark.parametrize("action", [-1, 61, 0.5])
def test_an_action_outside_the_space_is_refused(action):
    env = gym.make(ENV).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="from 0 to 60"):
        env.step(action)


@pytest.mark.full
@pytest.mark.parametrize(("mistakes", "wanted"), [(0.0, 0.99), (0.2, 0.95)])
def test_the_expert_on_200_seeds(mistakes, wanted):
    env = gym.make(ENV, parameters={"mistakes": mistakes})
    assert np.mean([play(env, seed=seed)[1][-1]["is_success"] for seed in range(200)]) >= wanted
