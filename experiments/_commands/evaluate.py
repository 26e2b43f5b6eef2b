"""`twingym evaluate`: score agents on the same seeds."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...assets._errors import UsageError
from ...assets._text import user_path
from .._cluster import RayOption, connect
from .._evaluation.settings import BackendOption, EnvArgument, SeedOption, SetOption, parse_options, seed_range
from .._output import JsonFlag, console, print_json, progress, warn

if TYPE_CHECKING:
    from .._evaluation.episodes import Episode, Setup
    from .._evaluation.report import Results


def evaluate(
    env: EnvArgument,
    agents: Annotated[
        list[str] | None,
        typer.Option(
            "--agent", metavar="NAME|RUN", help="An agent's name or a run's path; repeat to compare. Default: expert."
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, help="Episodes per agent.")] = 20,
    seed: SeedOption = 0,
    backend: BackendOption = None,
    assignments: SetOption = None,
    video: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Film each agent's first episodes into one .mp4 or .gif.")
    ] = None,
    failure_videos: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Film each agent's first failures, one file each.")
    ] = None,
    video_limit: Annotated[int, typer.Option(min=1, help="Episodes to film per agent, for either option.")] = 3,
    ray: RayOption = None,
    json: JsonFlag = False,
) -> None:
    """Score one or more agents on the same seeds, with confidence intervals."""
    from .._evaluation.episodes import play_episodes, prepare
    from .._evaluation.report import build_report, print_report
    from .._evaluation.video import check_video, write_episodes

    seeds = seed_range(seed, episodes)
    options = parse_options(assignments, backend)
    agents = agents or ["expert"]
    if repeated := [name for name in agents if agents.count(name) > 1]:
        raise UsageError(f"--agent {repeated[0]} is given twice. It would play the same episodes again.")
    if (video or failure_videos or ray) and options.get("backend", "sim") != "sim":
        raise UsageError("Videos and --ray play episodes again or side by side, so they need --backend sim.")
    if video:
        check_video(video := user_path(video))
    if failure_videos:
        failure_videos = user_path(failure_videos)
        check_video(failure_videos / "failure.mp4")
    setups = [prepare(env, name, options) for name in agents]
    _check_same_task(setups)

    results: list[tuple[Setup, list[Episode]]] = [(setup, []) for setup in setups]
    interrupted = False
    try:
        with connect(ray):
            for setup, played in results:
                with progress(setup.agent, total=episodes) as advance:
                    for episode in play_episodes(setup, seeds, on_cluster=ray is not None):
                        played.append(episode)
                        advance(status=f"{sum(episode.success for episode in played)} succeeded")
    except KeyboardInterrupt:
        results, interrupted = [result for result in results if result[1]], True
        if not results:
            raise
        warn("Interrupted. These are the episodes that had ended.")

    films = {} if interrupted else _choose_films(results, video, failure_videos, video_limit)
    report = {**build_report(results), "interrupted": interrupted, "videos": list(films)}
    # The figures come first: rendering is slow, and they should not be lost with it.
    (print_json if json else print_report)(report)
    if interrupted:
        raise KeyboardInterrupt
    for path, clips in films.items():
        write_episodes(path, clips)
        console.print(f"Wrote {path}")


def _check_same_task(setups: list[Setup]) -> None:
    """Agents may differ in how they sense and act, but a seed must mean the same episode for all."""
    for name in sorted({name for setup in setups for name in setup.options} - {"control", "observation", "cameras"}):
        if any(setup.options.get(name) != setups[0].options.get(name) for setup in setups):
            run = next(setup for setup in setups if name in setup.options)
            raise UsageError(
                f"{run.agent} was trained with {name}={run.options[name]}, unlike another agent here. "
                f"Choose one for all with --set {name}=VALUE, or evaluate them apart."
            )


def _choose_films(
    results: Results, video: Path | None, failure_folder: Path | None, limit: int
) -> dict[Path, list[tuple[Setup, Episode]]]:
    films = {}
    if video:
        films[video] = [(setup, episode) for setup, episodes in results for episode in episodes[:limit]]
    if failure_folder:
        for setup, episodes in results:
            name = re.sub(r"[^\w-]+", "_", setup.agent).strip("_")[-100:]
            for episode in [episode for episode in episodes if not episode.success][:limit]:
                films[failure_folder / f"{name}-seed{episode.seed}-{episode.end_reason}.mp4"] = [(setup, episode)]
    return films
