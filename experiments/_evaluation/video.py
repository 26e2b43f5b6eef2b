"""Videos of episodes. They are made by replaying the actions, so that only what is shown is ever rendered."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...assets._errors import UsageError
from ...hw_bridge._gl import gl_backend
from .._output import progress, warn
from .episodes import Episode, Setup
from .settings import check_writable

_HOLD_SECONDS = 0.6  # the last frame stays, so that one can see how the episode ended


def check_ffmpeg() -> str:
    """ffmpeg's version."""
    try:
        return imageio_ffmpeg.get_ffmpeg_version()
    except (RuntimeError, OSError):
        raise UsageError("Videos need ffmpeg. Install it (apt install ffmpeg), and unset IMAGEIO_FFMPEG_EXE.") from None


def check_video(path: Path) -> None:
    """Raise now what would stop `write_video` later."""
    if path.suffix.lower() not in (".mp4", ".gif"):
        raise UsageError(f"A video's name ends in .mp4 or .gif, unlike {str(path)!r}.")
    if path.is_dir():
        raise UsageError(f"{path} is a folder. Give the video a file name.")
    check_writable(path.parent)
    check_ffmpeg()
    gl_backend()


def write_video(path: Path, frames: Iterable[np.ndarray], fps: float) -> None:
    """Write RGB frames (height, width, 3) as .mp4 or .gif. An older file is replaced only by a whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix.lower()}")
    mp4 = {"fps": fps, "macro_block_size": 2, "ffmpeg_log_level": "error"}
    settings: dict[str, Any] = mp4 if partial.suffix == ".mp4" else {"duration": 1000 / fps, "loop": 0}
    try:
        with imageio.get_writer(partial, mode="I", **settings) as writer:
            for frame in frames:
                height, width = (side - side % 2 or 1 for side in frame.shape[:2])  # H.264 needs even sides
                writer.append_data(frame[:height, :width])  # pyright: ignore[reportAttributeAccessIssue]
        if partial.suffix == ".mp4":
            # imageio ignores it when ffmpeg fails after the last frame, but then the file cannot be opened.
            with closing(imageio_ffmpeg.read_frames(str(partial))) as reader:
                next(reader)
        partial.replace(path)
    except OSError as error:
        raise UsageError(f"Cannot write {path}: {error.strerror or 'ffmpeg failed'}. Is the disk full?") from error
    finally:
        partial.unlink(missing_ok=True)


def captioned(frame: np.ndarray, text: str) -> np.ndarray:
    image = Image.fromarray(frame)
    size = max(10, image.height // 24)
    font = ImageFont.load_default(size)
    ImageDraw.Draw(image).text((size // 2, size // 2), text, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


def replay_frames(
    setup: Setup, episode: Episode, size: Sequence[int] | None = None, skill_speed: int = 1
) -> Iterator[np.ndarray]:
    """The frame after the reset, and one per control period. `size` is (height, width).

    Within a skill, only every `skill_speed`th is drawn.
    """
    quiet = {"announce": False} if "announce" in setup.options else {}
    with closing(setup.make_env(render_mode="rgb_array", **quiet, **({"render_size": size} if size else {}))) as env:
        _, info = env.reset(seed=episode.seed)
        yield np.asarray(env.render())
        loop, moments = env.get_wrapper_attr("_loop"), []
        view = loop.task.scene.cameras[0].name, *loop.options["render_size"]
        # A skill's frames are drawn after it, from its poses: kept as pictures they could fill gigabytes.
        loop.on_frame = lambda: moments.append(loop.backend.moment(0))
        for action in episode.actions:
            *_, terminated, truncated, info = env.step(action)
            yield from (loop.backend.draw(moment, *view)[0] for moment in moments[::skill_speed])
            moments.clear()
            yield np.asarray(env.render())
            if terminated or truncated:
                break
    if info.get("end_reason") != episode.end_reason:
        warn(f"Seed {episode.seed} ends differently in its video. Was it played on a machine of another kind?")


def write_episodes(
    path: Path, clips: Sequence[tuple[Setup, Episode]], size: Sequence[int] | None = None, skill_speed: int = 1
) -> None:
    """One video of these episodes in turn, each captioned with its agent, its seed and at last its outcome."""
    with closing(clips[0][0].make_env()) as env:
        fps = env.metadata["render_fps"]

    def length(episode: Episode) -> int:
        if episode.actions.ndim > 1:
            return episode.steps + 1
        return episode.steps + 1 + round(episode.metrics.get("seconds", 0) * fps / skill_speed)

    def frames() -> Iterator[np.ndarray]:
        for setup, episode in clips:
            faster = f", {skill_speed}x speed" * (skill_speed > 1 and episode.actions.ndim == 1)
            caption, frame = f"{setup.agent}, seed {episode.seed}{faster}", np.empty(0)
            for frame in replay_frames(setup, episode, size, skill_speed):
                yield captioned(frame, caption)
                advance()
            yield from [captioned(frame, f"{caption}: {episode.end_reason}")] * round(_HOLD_SECONDS * fps)

    with progress(f"Rendering {path.name}", total=sum(length(episode) for _, episode in clips)) as advance:
        write_video(path, frames(), fps)
