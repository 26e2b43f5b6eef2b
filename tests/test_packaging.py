"""The wheel holds the whole product, and works away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = ("agents", "assets", "envs", "experiments", "hw_bridge", "planners")


def test_the_wheel_holds_every_module_and_asset_and_runs(tmp_path):
    # From a copy, since setuptools leaves a build folder behind and reuses its stale files.
    source = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"twingym/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    for name in ("__init__.py", "setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        "--outdir",
        tmp_path / "dist",
        source,
    ]  # by way of an sdist
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)

    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if name.startswith("twingym/")}
        wheel.extractall(tmp_path / "site")
    assert packed == expected | {"twingym/__init__.py"}

    script = """
import gymnasium as gym, twingym
env = gym.make("twingym/PickPlace-v0")
twingym.make_agent("expert", env).predict(env.reset(seed=1)[0])
print(twingym.agents.__file__)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path / "site", capture_output=True, text=True, check=True
    )
    assert Path(done.stdout.strip()).is_relative_to(tmp_path / "site")
