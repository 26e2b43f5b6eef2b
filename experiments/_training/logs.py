"""A run's summaries, as TensorBoard events and as JSON lines."""

from __future__ import annotations

import contextlib
import json
import math
import time
from typing import Any

from tensorboard.compat.proto import event_pb2, summary_pb2
from tensorboard.summary.writer.record_writer import RecordWriter

from .run_folder import SUMMARIES, RunFolder

# Protocol buffer classes are made at import, so type checkers cannot see them.
_events: Any = event_pb2
_summaries: Any = summary_pb2


class Logs:
    """Writes at once rather than from a thread, so that a full disk is noticed and a kill loses nothing."""

    def __init__(self, folder: RunFolder, part: int, step: int) -> None:
        """Starts at `step`. What an earlier part logged beyond it was not saved, and is dropped."""
        self._folder = folder
        self._events = f"events.out.tfevents.{int(time.time())}.part{part:04d}"
        kept = []
        with contextlib.suppress(FileNotFoundError):
            for line in (folder.path / SUMMARIES).read_text(encoding="utf-8", errors="replace").splitlines():
                with contextlib.suppress(ValueError, KeyError, TypeError):  # a crash can tear the last line
                    if json.loads(line)["step"] <= step:
                        kept.append(line + "\n")
        folder.write_text(SUMMARIES, "".join(kept))
        self._event(file_version="brain.Event:2")
        self._event(step=step + 1, session_log=_events.SessionLog(status=_events.SessionLog.START))

    def scalars(self, step: int, values: dict[str, float]) -> None:
        finite = {name: value for name, value in sorted(values.items()) if math.isfinite(value)}
        try:
            with (self._folder.path / SUMMARIES).open("a", encoding="utf-8") as file:
                file.write(json.dumps({"step": step} | finite) + "\n")
        except OSError as error:
            raise self._folder.write_error(SUMMARIES, error) from None
        self._summary(step, [{"tag": name, "simple_value": value} for name, value in finite.items()])

    def video(self, step: int, gif: bytes, width: int, height: int) -> None:
        image = {"width": width, "height": height, "colorspace": 3, "encoded_image_string": gif}
        self._summary(step, [{"tag": "evaluation/video", "image": image}])

    def _summary(self, step: int, values: list[dict[str, Any]]) -> None:
        self._event(step=step, summary=_summaries.Summary(value=values))

    def _event(self, **fields: Any) -> None:
        try:
            with (self._folder.path / self._events).open("ab") as file:
                RecordWriter(file).write(_events.Event(wall_time=time.time(), **fields).SerializeToString())
        except OSError as error:
            raise self._folder.write_error(self._events, error) from None
