"""The pick-and-place task against the paper's description."""

import itertools
import math

import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import twingym
from twingym.agents._following import OPEN, Follower
from twingym.agents._pick_place.direct import ccd_route, observed_start, with_other_faces
from twingym.envs._pick_place.cell import SCENE
from twingym.envs._pick_place.detour import start_on_the_way
from twingym.envs._pick_place.task import ARM, HOME, REST_HEIGHTS
from twingym.hw_bridge._backend import Start
from twingym.hw_bridge._collisions import CollisionChecker
from twingym.planners._ik import ccd

ENV = "twingym/PickPlace-v0"
TARGET, CUBE, OBSTACLE = 0, 1, 7
STILL, OPENING, CLOSING = np.zeros(7), np.eye(7)[6], -np.eye(7)[6]


def fields_of(env, observation):
    parts = env.unwrapped.observation_fields.items()
    return {name: observation[part.slice].reshape(part.shape).astype(float) for name, part in parts}


def staged(tool, places, carrying=False, **options):
    """An environment with the vertical gripper at `tool`, and only the props in `places` (index -> x, y)."""
    env = gym.make(ENV, **{"control": "cartesian", **options}).unwrapped
    env.reset(seed=0)
    joints = ccd(ARM, HOME[:-1], np.array([tool], dtype=float))
    position, present = np.c_[np.zeros((9, 2)), REST_HEIGHTS], np.zeros(9, dtype=bool)
    for index, place in places.items():
        position[index, :2], present[index] = place, True
    quat = np.tile([1.0, 0, 0, 0], (9, 1))
    if carrying:
        x_axis = ARM._pose(joints[0])[:2, 0]
        position[TARGET], present[TARGET] = tool, True
        quat[TARGET] = Rotation.from_euler("z", math.atan2(x_axis[1], x_axis[0])).as_quat(scalar_first=True)
    layout = Start(HOME[None], np.ones(1), position[None], quat[None], present[None])
    env._loop.start_from(env._loop.everyone, start_on_the_way(layout, joints, joints, np.array([carrying])))
    return env


def until_the_end(env, actions):
    results = []
    for action in actions:
        results.append(env.step(action))
        if results[-1][2] or results[-1][3]:
            break
    return results


def expert_episode(env, seed=0):
    agent, (observation, _) = twingym.make_agent("expert", env), env.reset(seed=seed)
    results = [(observation, 0.0, False, False, {})]
    actions = (agent.predict(results[-1][0])[0] for _ in itertools.count())
    for action in actions:
        results.append(env.step(action))
        if results[-1][2] or results[-1][3]:
            return results[1:]


def test_the_scene_is_the_papers():
    env, targets, yaws = gym.make(ENV), [], []
    for seed in range(200):
        seen = fields_of(env, env.reset(seed=seed)[0])
        position = seen["object_offset"] + seen["tool_position"]
        np.testing.assert_allclose(position[7:], [[-0.1, 0.45, 0.045], [0.1, 0.45, 0.045]], atol=1e-4)
        np.testing.assert_allclose(seen["target_position"] + seen["goal_offset"], [0, -0.5, 0.03], atol=1e-6)
        assert (np.abs(position[:7] - [0, 0.45, 0.03]) <= [0.25, 0.1, 1e-4]).all()
        assert pdist(position[:7]).min() >= 0.05
        targets.append(position[0])
        yaws += Rotation.from_quat(seen["object_quat"][:7], scalar_first=True).as_euler("xyz")[:, 2].tolist()
    assert (np.ptp(targets, axis=0)[:2] > [0.48, 0.19]).all()
    assert np.histogram(yaws, 8, (-math.pi, math.pi))[0].min() > 130


@pytest.mark.parametrize("shift", [0.0, 0.05])
def test_every_cube_can_be_reached_and_gripped_by_mujocos_geometry(shift):
    env, checker = gym.make(ENV, parameters={"obstacle_shift": shift}), CollisionChecker(SCENE)
    checker.set_clearance(0.004)
    for seed in range(6):
        start = observed_start(fields_of(env, env.reset(seed=seed)[0]))
        for cube in range(7):
            order = [cube, *(other for other in range(9) if other != cube)]
            own = Start(start.command, None, start.prop_position[:, order], start.prop_quat[:, order], None)
            checker.place(own.prop_position[0], own.prop_quat[0], np.ones(9, dtype=bool), TARGET)
            route = ccd_route(own)
            np.testing.assert_allclose(
                ARM.forward(route.fetch[1])[0], own.prop_position[0, 0] + (0, 0, 0.05), atol=3e-4
            )
            assert not all(checker.collides(way.fetch[-1], 1.0) for way in (route, with_other_faces(route)))


def test_grasp_turn_leads_to_faces_that_are_free():
    env, checker = gym.make(ENV), CollisionChecker(SCENE)
    for seed in range(40):
        seen = fields_of(env, env.reset(seed=seed)[0])
        start = observed_start(seen)
        checker.place(start.prop_position[0], start.prop_quat[0], start.prop_present[0], TARGET)
        grasp = ccd_route(start).fetch[-1]
        wanted = math.atan2(seen["tool_rotation"][1, 0], seen["tool_rotation"][0, 0]) + seen["grasp_turn"][0]
        x_axis = ARM._pose(grasp)[:2, 0]
        grasp[-1] -= wanted - math.atan2(x_axis[1], x_axis[0])
        assert not checker.collides(grasp, 1.0)


FAR, DOWN, SIDEWAYS = (-0.3, 0.4), [0, 0, -0.1, 0, 0, 0, 0], [0, 0.2, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("tool", "places", "carrying", "control", "action", "bodies"),
    [
        ((0.4, 0, 0.05), {TARGET: FAR}, False, "cartesian", DOWN, {"finger", "world"}),
        ((0.4, 0, 0.06), {TARGET: FAR, OBSTACLE: (0.4, 0.1)}, False, "cartesian", SIDEWAYS, None),
        ((0.4, 0, 0.04), {TARGET: FAR, CUBE: (0.4, 0.1)}, False, "cartesian", SIDEWAYS, None),
        ((0.4, 0, 0.115), {OBSTACLE: (0.4, 0.1)}, True, "cartesian", SIDEWAYS, None),
        ((0.4, 0, 0.08), {CUBE: (0.4, 0.1)}, True, "cartesian", SIDEWAYS, None),
        ((0.3, 0.1, 0.25), {TARGET: FAR}, False, "joints", [0, -0.4, 0.2, 0.3, -1, 0, 0], {"Link", "world"}),
        ((0.3, 0.1, 0.3), {TARGET: FAR}, False, "joints", [0, 0.3, -1, -0.6, 0, 0, 0], {"Link"}),
    ],
    ids=["gripper-table", "gripper-obstacle", "gripper-cube", "load-obstacle", "load-cube", "arm-table", "arm-arm"],
)
def test_each_kind_of_contact_is_a_collision(tool, places, carrying, control, action, bodies):
    env = staged(tool, places, carrying, control=control)
    *before, (observation, _, terminated, _, info) = until_the_end(env, [action] * 200)
    assert len(before) > 2
    assert (terminated, info["end_reason"], info["metrics"]["collision"]) == (True, "collision", 1)
    assert fields_of(env, observation)["collided"] == 1
    if bodies:
        batch = env._loop.backend._batch
        touching = [
            batch.model.body(body).name for body in batch.model.geom_bodyid[batch.get_data(0).contact.geom].flat
        ]
        assert all(any(word in name for name in touching) for word in bodies), touching
    else:
        # The block has been knocked away by now. Without it, the same motion is free.
        bare = staged(tool, {TARGET: FAR}, carrying, control=control)
        assert not until_the_end(bare, [action] * (len(before) + 5))[-1][2]


@pytest.mark.parametrize("prop", [TARGET, OBSTACLE])
def test_the_arm_may_touch_neither_an_obstacle_nor_the_target(prop):
    env = staged((0.4, 0, 0.2), {TARGET: FAR, prop: (0.2, -0.3)})
    assert not env.step(STILL)[2]
    batch = env._loop.backend._batch
    elbow = batch.get_data(0).body("Link_3").xpos
    batch.qpos[0, 8 + 7 * prop :][:3] = elbow + np.array([0, 0, 0.06])
    assert env.step(STILL)[4]["end_reason"] == "collision"


def test_a_touch_between_two_control_steps_is_latched():
    env = staged((0.4, 0, 0.2), {TARGET: FAR, CUBE: (FAR[0] + 0.0302, FAR[1])})
    batch = env._loop.backend._batch
    batch.qpos[0, 8 + 7 * CUBE] -= 0.0004
    batch.qvel[0, 8 + 6 * CUBE] = 0.5  # already on its way out
    assert env.step(STILL)[4]["end_reason"] == "collision"
    assert abs(batch.qpos[0, 8 + 7 * CUBE] - batch.qpos[0, 8]) > 0.035


def test_a_cube_off_the_table_ends_the_episode():
    env = staged((0.3, 0, 0.2), {TARGET: (0.62, 0.0)})
    assert until_the_end(env, [STILL] * 50)[-1][4]["end_reason"] == "dropped"


def slip_in_30_seconds(**parameters):
    env = staged((0.315, 0.115, 0.256), {}, carrying=True, control="joints", max_steps=800, parameters=parameters)
    relative, swept = [], []
    for step in range(750):
        speeds = np.array([-0.8, 0.25, 0.45, 0.8, 0.9, 0.9]) * np.sin(0.04 * step * np.array([3, 4, 5, 4.5, 5, 3]))
        observation, _, ended, _, _ = env.step(np.append(speeds, -1))
        if ended:
            return math.inf
        seen = fields_of(env, observation)
        relative.append(seen["tool_rotation"].T @ seen["object_offset"][TARGET])
        swept.append(seen["tool_position"])
    assert np.linalg.norm(np.diff(swept, axis=0), axis=1).sum() > 10  # metres
    return np.linalg.norm(np.array(relative) - relative[0], axis=1).max()


def test_the_gripper_holds_through_30_seconds_of_motion():
    assert slip_in_30_seconds() < 0.002


def test_it_holds_by_friction_so_a_heavy_slippery_cube_is_shaken_loose():
    assert slip_in_30_seconds(mass=10, friction=0.2) > 0.002


@pytest.mark.parametrize(("offset", "success"), [(0.045, True), (0.055, False)])
def test_success_needs_the_cube_released_and_at_rest_within_5_cm(offset, success):
    env = staged((offset, -0.5, 0.06), {}, carrying=True)
    lowering = until_the_end(env, [DOWN] * 7 + [STILL] * 20)
    assert len(lowering) == 27 and fields_of(env, lowering[-1][0])["held"]
    info = until_the_end(env, [OPENING] * 300)[-1][4]
    assert info["is_success"] == success
    assert info["metrics"]["placing_error_mm"] == pytest.approx(1000 * offset, abs=1)


def test_a_cube_that_was_never_lifted_or_that_lies_on_its_side_is_not_placed():
    pushed = staged((0.3, 0, 0.2), {TARGET: (0.0, -0.5)})
    assert not until_the_end(pushed, [STILL] * 20)[-1][2]
    toppled = staged((0, -0.5, 0.2), {}, carrying=True)
    assert fields_of(toppled, toppled.step(STILL)[0])["lifted"]
    toppled._loop.backend._batch.qpos[0, 8:15] = 0, -0.5, 0.015, math.sqrt(0.5), math.sqrt(0.5), 0, 0
    assert not until_the_end(toppled, [OPENING] * 30)[-1][2]


def test_closed_fingers_that_press_on_the_cube_do_not_hold_it():
    env = staged((0.4, 0, 0.08), {TARGET: (0.4, 0)}, parameters={"stage": 2})
    results = until_the_end(env, [CLOSING] * 15 + [np.add(DOWN, CLOSING) / 4] * 11 + [STILL] * 5)
    assert env._loop.backend._pad_counts.all()
    assert not any(fields_of(env, result[0])["held"] or result[4]["is_success"] for result in results)


def test_a_falling_cube_is_no_success():
    env = staged((0, -0.5, 0.2), {}, carrying=True)
    results = until_the_end(env, [OPENING] * 100)
    heights = [fields_of(env, result[0])["target_position"][2] for result in results]
    assert any(0.05 < height < 0.18 for height in heights)
    assert all(height < 0.031 for height, result in zip(heights, results, strict=True) if result[4]["is_success"])


def test_the_stages_end_at_the_grasp_pose_at_the_grasp_and_at_the_goal():
    ends = []
    for stage in (1, 2, 3):
        env = gym.make(ENV, parameters={"stage": stage})
        observation, *_, info = expert_episode(env)[-1]
        assert info["is_success"]
        ends.append(fields_of(env, observation))
    assert [(seen["stage"][0], seen["held"][0]) for seen in ends] == [(1, 0), (2, 1), (3, 0)]
    assert np.linalg.norm(ends[0]["object_offset"][TARGET]) < 0.01
    assert np.linalg.norm(ends[2]["goal_offset"]) < 0.003


@pytest.mark.parametrize(("stage", "used"), [(1, {"f1", "f2"}), (2, {"f1", "f2", "f3"}), (3, {"f3", "f4"})])
def test_the_papers_reward_follows_its_table_1(stage, used):
    env = staged((0.4, 0.115, 0.0305), {TARGET: (0.4, 0.115)}, reward="paper", parameters={"stage": stage})
    terms = env.step(OPENING)[4]["reward_terms"]
    assert {name[:2] for name, value in terms.items() if value} == used
    assert stage == 1 or env.step(CLOSING)[4]["reward_terms"]["f3_gripper"] == 0
    crash = staged((0.4, 0, 0.05), {TARGET: FAR}, reward="paper", parameters={"stage": stage})
    assert until_the_end(crash, [DOWN] * 50)[-1][4]["reward_terms"]["f5_collision"] < 0


@pytest.mark.parametrize("reward", ["dense", "sparse", "paper"])
@pytest.mark.parametrize("gamma", [1.0, 0.995, 0.99])
def test_finishing_beats_hovering_over_the_goal(reward, gamma):
    def earned(action):
        results = until_the_end(staged((0, -0.5, 0.032), {}, carrying=True, reward=reward), itertools.repeat(action))
        assert results[-1][4]["is_success"] == (action is OPENING)
        assert not any(result[4]["reward_terms"].get("f3_gripper") for result in results)
        return sum(gamma**step * result[1] for step, result in enumerate(results))

    assert earned(OPENING) > earned(STILL)


@pytest.mark.parametrize(("reward", "stage"), [("dense", 3), ("paper", 1), ("paper", 2), ("paper", 3)])
def test_colliding_never_beats_waiting(reward, stage):
    def earned(action):
        env = staged((0.4, 0, 0.03), {TARGET: FAR}, reward=reward, parameters={"stage": stage})
        return sum(result[1] for result in until_the_end(env, itertools.repeat(action)))

    assert earned(DOWN) < earned(STILL)


def test_the_goal_reward_is_the_steps_and_can_be_relabelled():
    env = gym.make(ENV, observation="goal")
    results = expert_episode(env)
    achieved, desired = (np.array([result[0][key] for result in results]) for key in ("achieved_goal", "desired_goal"))
    rewards = [result[1] for result in results]
    assert env.unwrapped.compute_reward(achieved, desired, None).tolist() == rewards == [0] * (len(rewards) - 1) + [1]
    assert env.unwrapped.compute_reward(achieved, achieved, None).all()
    assert not env.unwrapped.compute_reward([0, 0.4, -1], [0, 0.4, -1], {})
    assert not env.unwrapped.compute_reward(achieved[0], achieved[len(results) * 2 // 3], {})


def test_the_observation_agrees_with_the_kinematics_and_the_open_gripper_is_9_cm_wide():
    env = gym.make(ENV)
    env.reset(seed=0)
    follower = Follower(ARM, 0.4, "joints", 0.04, HOME)
    follower.move(np.stack([HOME[:-1], HOME[:-1] + 0.3]))
    follower.grip(OPEN)
    for action in follower.actions:
        seen = fields_of(env, env.step(action)[0])
        position, quat = ARM.forward(seen["joint_position"])
        np.testing.assert_allclose(seen["tool_position"], position, atol=1e-6)
        np.testing.assert_allclose(
            seen["tool_rotation"], Rotation.from_quat(quat, scalar_first=True).as_matrix(), atol=1e-6
        )
    model = env.unwrapped._loop.backend._batch.model
    assert 2 * model.geom_size[model.body("gripper").geomadr[0], 0] == pytest.approx(0.09)
