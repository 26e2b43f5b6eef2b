"""`twingym replay`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ...assets._text import user_path
from .._output import JsonFlag, console, print_json, print_table, progress


def replay(
    log: Annotated[Path, typer.Argument(help="An episode's log, from the cell's log_dir.")],
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Film the twin into an .mp4 or .gif.")] = None,
    json: JsonFlag = False,
) -> None:
    """Play a hardware log's commands in the twin, from the measured start, and compare the two."""
    from .._evaluation.video import check_video, write_video
    from .._hardware.replay import Replay, tracking_figures

    if video:
        check_video(video := user_path(video))
    played = Replay(log)
    figures, steps, end = tracking_figures([played.tracking()]), len(played.log.steps), played.log.end or {}
    result = {
        "env": played.env_id,
        "steps": steps,
        "end_reason": end.get("end_reason"),
        "stop": end.get("stop"),
        "twin_end_reason": played.ending.get("end_reason"),
        "twin_metrics": played.ending.get("metrics", {}),
        **figures,
    }
    if json:
        print_json(result)
    else:
        rows = [
            ["on the cell", f"{result['end_reason'] or 'the log breaks off'}. {result['stop'] or ''}".rstrip(". ")],
            ["in the twin", result["twin_end_reason"] or "not ended yet"],
            ["tracking error", "{rms:.1f} mm rms, at most {max:.1f} mm".format(**figures["tracking_error_mm"])],
            ["path error", "{rms:.1f} mm rms, at most {max:.1f} mm".format(**figures["path_error_mm"])],
        ]
        print_table([played.env_id, f"{steps} steps"], rows, text_columns=2)
    if video:
        with progress(f"Rendering {video.name}", total=steps + 1) as advance:
            write_video(video, (advance() or frame for frame in played.frames()), 1 / played.dt)
        console.print(f"Wrote {video}")
