"""The log of one episode on hardware: a JSON object a line, each written through at once."""

from __future__ import annotations

import json
import os
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..assets._errors import UsageError
from ..assets._text import read_text, user_path

FORMAT_VERSION = 1
MAX_BYTES = 200_000_000

_KIND = "twingym hardware log"
_ENCODER = json.JSONEncoder(separators=(",", ":"), default=lambda array: array.tolist())

Record = dict[str, Any]


def log_folder(folder: str) -> Path:
    """It is known to exist and to take files."""
    place = user_path(folder).absolute()
    try:
        place.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError as error:
        raise UsageError(f"Cannot write logs in {place}: {error.strerror}. Change log_dir in the cell file.") from None
    return place


class LogWriter:
    def __init__(self, folder: str, header: Mapping[str, Any]) -> None:
        self._file, name = tempfile.mkstemp(".jsonl", time.strftime("%Y%m%d-%H%M%S-"), log_folder(folder))
        self.path = name
        self.write({"kind": _KIND, "format_version": FORMAT_VERSION, **header})

    def write(self, record: Mapping[str, Any]) -> None:
        line = _ENCODER.encode(record).encode() + b"\n"
        try:
            while line:
                line = line[os.write(self._file, line) :]
        except OSError as error:
            raise UsageError(f"Cannot write {self.path}: {error.strerror}. The robot does not run unlogged.") from None

    def close(self) -> None:
        file, self._file = self._file, -1
        if file >= 0:
            os.close(file)


@dataclass(frozen=True)
class Log:
    header: Record
    steps: list[Record]
    end: Record | None
    """None if the program died, or left the episode, before its end."""


def read_log(path: str | Path) -> Log:
    """A last line that a crash cut short is left out."""
    lines, records = read_text(user_path(path), MAX_BYTES).rstrip().split("\n"), []
    for number, line in enumerate(lines, 1):
        try:
            record = json.loads(line) if line.strip() else {}
        except (ValueError, RecursionError):
            record = None
        if number == 1 and not (isinstance(record, dict) and record.get("kind") == _KIND):
            raise UsageError(f"{path} is not a hardware log. Those are in the cell's log_dir, results/logs by default.")
        if isinstance(record, dict):
            records.append(record)
        elif number < len(lines):
            raise UsageError(f"{path}, line {number}: this line is damaged. Keep a copy of the lines before it.")
    header, *rest = records
    if header.get("format_version") != FORMAT_VERSION:
        raise UsageError(f"{path} has format {header.get('format_version')!r:.20}. Upgrade twingym to read it.")
    end = next((record for record in rest if "end_reason" in record), None)
    return Log(header, [record for record in rest if "command" in record], end)
