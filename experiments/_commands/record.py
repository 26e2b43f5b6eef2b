"""`twingym record`: an agent's episodes as a Minari dataset."""

from __future__ import annotations

import dataclasses
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from gymnasium.spaces import Box

from ...assets._errors import UsageError
from ...assets._text import user_path
from .._cluster import RayOption, connect
from .._evaluation.settings import BackendOption, EnvArgument, SeedOption, SetOption, parse_options, seed_range
from .._output import JsonFlag, console, print_json, progress, warn

_ATTEMPTS_PER_SUCCESS = 10


def record(
    env: EnvArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder for the dataset.")],
    agent: Annotated[str, typer.Option(metavar="NAME|RUN", help="An agent's name, or a run's path.")] = "expert",
    episodes: Annotated[int, typer.Option(min=1, help="Episodes to keep.")] = 100,
    seed: SeedOption = 1_000_000,  # far from those of `evaluate`: a clone must not be scored on its demonstrations
    only_successes: Annotated[
        bool,
        typer.Option(
            "--only-successes", help=f"Drop failures and play on, up to {_ATTEMPTS_PER_SUCCESS} times --episodes."
        ),
    ] = False,
    noise: Annotated[
        float,
        typer.Option(
            min=0, max=1, help="Standard deviation of noise on the actions, so that the agent shows its corrections."
        ),
    ] = 0.0,
    backend: BackendOption = None,
    assignments: SetOption = None,
    ray: RayOption = None,
    json: JsonFlag = False,
) -> None:
    """Record an agent's episodes as a Minari dataset, for behavioural cloning or offline learning."""
    from .._evaluation.episodes import play_episodes, prepare
    from .._evaluation.recording import DatasetWriter, check_destination, dataset_id

    seeds = seed_range(seed, episodes * _ATTEMPTS_PER_SUCCESS if only_successes else episodes)
    options = parse_options(assignments, backend)
    if ray and options.get("backend", "sim") != "sim":
        raise UsageError("--ray plays episodes side by side, so it needs --backend sim.")
    out = user_path(out)
    check_destination(out)
    setup = dataclasses.replace(prepare(env, agent, options), noise=noise)
    with setup.make_env() as probe:
        if noise and not (noise > 0 and isinstance(probe.action_space, Box)):
            raise UsageError("--noise takes a number from 0 to 1, and needs control=joints or control=cartesian.")
    writer = DatasetWriter(out, setup)

    played, interrupted = 0, False
    try:
        with (
            connect(ray),
            progress(f"Recording {agent}", total=episodes, lines=setup.asks_a_person) as advance,
            closing(play_episodes(setup, seeds, keep_trajectory=True, on_cluster=ray is not None)) as stream,
        ):
            for episode in stream:
                played += 1
                if episode.success or not only_successes:
                    writer.add(episode)
                advance(completed=writer.episodes, status=f"{writer.successes} of {played} succeeded")
                if writer.episodes == episodes:
                    break
    except KeyboardInterrupt:
        interrupted = True

    if json:
        counts = {"episodes": writer.episodes, "successes": writer.successes, "steps": writer.steps, "played": played}
        place = {"out": out, "dataset_id": dataset_id(out)}
        print_json({"env": setup.env_id, "agent": agent, "seed": seed, **counts, **place, "interrupted": interrupted})
    elif writer.episodes:
        print(f"Recorded {writer.episodes} episodes ({writer.successes} successes, {writer.steps} steps) in {out}")
    if interrupted:
        raise KeyboardInterrupt
    if writer.episodes < episodes:
        kept = f"Those are in {out}." if writer.episodes else "Nothing was written."
        console.print(f"Gave up: {agent} succeeded in {writer.episodes} of {played} episodes. {kept}", style="red")
        raise typer.Exit(1)
    if writer.successes < writer.episodes:
        warn(f"{writer.episodes - writer.successes} of {writer.episodes} failed. --only-successes leaves failures out.")
