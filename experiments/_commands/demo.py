"""`twingym demo`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ...assets._errors import UsageError
from .._output import JsonFlag, console, print_json, progress, warn

_ENV, _AGENTS = "twingym/PickPlace-v0", ("expert", "adaptive", "ppo", "ik")
_VIDEO_SIZE = (540, 960)


def demo(
    episodes: Annotated[int, typer.Option(min=1, help="Episodes per agent.")] = 20,
    video: Annotated[Path, typer.Option(metavar="FILE", help="An .mp4 or .gif.")] = Path("results/demo.mp4"),
    as_json: JsonFlag = False,
) -> None:
    """Run the pick-and-place agents, print their table and write a video."""
    from ...hw_bridge._gl import gl_backend
    from .._evaluation.episodes import play_episodes, prepare
    from .._evaluation.report import build_report, print_report
    from .._evaluation.video import check_video, write_episodes

    try:
        gl_backend()
    except UsageError as error:
        warn(f"There will be no video. {error}")
        filming = False
    else:
        check_video(video)
        filming = True

    results = {}
    with progress("Playing", total=len(_AGENTS) * episodes) as advance:
        for agent in _AGENTS:
            setup = prepare(_ENV, agent)
            results[agent] = (setup, played := [])
            for episode in play_episodes(setup, range(episodes)):
                played.append(episode)
                advance(status=agent)
    report = build_report(list(results.values())) | {"comparisons": [], "videos": [video] * filming}
    (print_json if as_json else print_report)(report)

    if filming:
        # The scene that shows the paper's point: the blind path collides, and the mended one does not.
        blind = [episode.end_reason == "collision" for episode in results["ik"][1]]
        shown = blind.index(True) if any(blind) else 0
        clips = [(results[agent][0], results[agent][1][shown]) for agent in ("ik", "adaptive")]
        write_episodes(video, clips, _VIDEO_SIZE)
        console.print(f"Wrote {video}")
