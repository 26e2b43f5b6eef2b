"""Pictures: their geometry, and getting them on a machine without a display."""

import gc
import math
import os
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import psutil
import pytest

import twingym
from twingym.envs._pick_place.cell import SCENE

ENV = "twingym/PickPlace-v0"
MAKE = f"import gymnasium as gym, twingym\nmake = lambda **options: gym.make({ENV!r}, **options)\n"


def python(script, prefix=(), **variables):
    inherited = {name: value for name, value in os.environ.items() if "GL" not in name and "DISPLAY" not in name}
    command = [*prefix, sys.executable, "-c", MAKE + script]
    return subprocess.run(command, env=inherited | variables, capture_output=True, text=True, timeout=120, check=False)


def test_depth_is_metric_and_the_target_is_where_a_pinhole_puts_it():
    height, width = 240, 320
    with gym.make(ENV, cameras={"front": [height, width]}, parameters={"cubes": 1, "obstacles": 0}) as env:
        observation, _ = env.reset(seed=0)
        assert observation in env.observation_space
        target = observation["state"][env.unwrapped.observation_fields["target_position"].slice]
    camera = next(camera for camera in SCENE.cameras if camera.name == "front")
    forward = np.subtract(camera.look_at, camera.position) / math.dist(camera.look_at, camera.position)
    right = np.cross(forward, [0, 0, 1]) / math.hypot(*forward[:2])
    rows, columns = np.mgrid[:height, :width] + 0.5
    focal = height / 2 / math.tan(camera.vertical_fov / 2)
    rays = (
        forward
        + ((columns - width / 2)[..., None] * right + (rows - height / 2)[..., None] * np.cross(forward, right)) / focal
    )
    points = camera.position + rays * observation["front_depth"]

    red, green, blue = np.moveaxis(observation["front_rgb"].astype(int), -1, 0)
    orange = (red > 3 * blue + 30) & (green > blue + 25)
    assert orange.sum() > 100
    assert np.percentile(np.abs(points[orange] - target), 90, axis=0).max() < 0.031
    assert np.linalg.norm(np.median(points[orange], axis=0) - target) < 0.025
    assert abs(np.median(points[100:140, 140:180, 2])) < 0.002  # the table


def test_several_environments_render_in_turn_and_outlive_each_other():
    envs = [gym.make(ENV, render_mode="rgb_array", render_size=size) for size in ((60, 80), (60, 80), (90, 50))]
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
    frames = [env.render() for env in envs]
    assert [frame.shape for frame in frames] == [(60, 80, 3), (60, 80, 3), (90, 50, 3)]
    assert (frames[0] != frames[1]).any()
    envs.pop().close()
    del envs[1]
    gc.collect()
    np.testing.assert_array_equal(envs[0].render(), frames[0])


def test_a_batch_gives_each_world_its_own_pictures():
    options = {"cameras": True, "render_mode": "depth_array", "render_size": (30, 40)}
    envs, single = gym.make_vec(ENV, num_envs=2, **options), gym.make(ENV, **options)
    batch, alone = envs.reset(seed=0)[0], single.reset(seed=1)[0]
    assert sorted(alone) == ["front_depth", "front_rgb", "rear_depth", "rear_rgb", "state"]
    for key, value in alone.items():
        np.testing.assert_array_equal(batch[key][1], value)
    np.testing.assert_array_equal(envs.render()[1], single.render())
    tiled = twingym.make_sb3(ENV, 4, render_mode="rgb_array", render_size=(30, 40))
    tiled.reset()
    assert tiled.render().shape == (60, 80, 3)


def test_closing_gives_the_memory_of_the_pictures_back():
    def cycle(times):
        for _ in range(times):
            with gym.make(ENV, cameras="front") as env:
                env.reset(seed=0)
        gc.collect()
        return psutil.Process().memory_info().rss

    before = cycle(4)
    assert cycle(12) - before < 60e6  # one context holds over 20 MB


def test_subprocesses_render_without_a_display():
    done = python("envs = gym.vector.AsyncVectorEnv([lambda: make(cameras='front')] * 2)\n"
                  "print(envs.reset(seed=0)[0]['front_rgb'].std() > 10); envs.close()")  # fmt: skip
    assert (done.stdout, done.stderr) == ("True\n", "")


def test_a_fork_after_rendering_is_refused_instead_of_hanging():
    done = python("make(cameras='front').reset()\ngym.vector.AsyncVectorEnv([lambda: make(cameras='front')]).reset()")
    assert "'spawn' or 'forkserver'" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="EGL and OSMesa are Linux's")
def test_without_egl_it_takes_osmesa_or_says_what_to_install():
    no_egl = {"__EGL_VENDOR_LIBRARY_FILENAMES": os.devnull}
    script = "print(make(cameras='front').reset()[0]['front_rgb'].std() > 10)"
    assert "apt-get install" in python(script, MUJOCO_GL="egl", **no_egl).stderr.splitlines()[-1]
    if python("import mujoco.osmesa").returncode:
        pytest.skip("libosmesa6 is not installed")
    done = python(script, **no_egl)
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_window_needs_a_display_and_opens_on_one():
    script = "env = make(render_mode='human'); env.reset()\nfor _ in range(5): env.step([0.5] * 7)\n"
    assert "needs a display" in python(script).stderr
    if not shutil.which("xvfb-run"):
        pytest.skip("xvfb is not installed")
    # xvfb-run starts its server with -nolisten tcp.
    done = python(script + "print(env.unwrapped._loop.backend._pictures._window.is_running())", ["xvfb-run", "-a"])
    assert (done.returncode, done.stdout) == (0, "True\n"), done.stderr
