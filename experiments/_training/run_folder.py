"""A run's folder: who may write to it, and writes that a crash cannot tear."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from safetensors import SafetensorError

from ...agents._policy_file import POLICY_NAME
from ...assets._errors import UsageError
from ...assets._text import user_path

RUN_VERSION = 1
RECORD = "run.json"
CONFIGURATION = "configuration.yaml"
SUMMARIES = "summaries.jsonl"
CHECKPOINTS = "checkpoints"
_LOCK = ".lock"
_SCRATCH = ".partial"
# What --force removes. Anything else in the folder is the user's.
_OURS = (CHECKPOINTS, POLICY_NAME, "policy.onnx", SUMMARIES, "events.out.tfevents.*", "configuration*.yaml")


class RunFolder:
    def __init__(self, results_dir: str | Path, run_id: str) -> None:
        if not re.fullmatch(r"\w[\w.,+=@ -]{0,127}", run_id) or run_id[-1] in ". ":
            raise UsageError(
                f"The run id {run_id!r} is not a plain folder name. Use up to 128 letters, digits, '-', '_' and '.', "
                "and --results-dir to put the run elsewhere."
            )
        results = user_path(results_dir)
        self.id = run_id
        self.path = results / run_id
        if self.path.resolve().parent != results.resolve():
            raise UsageError(f"{self.path} is a link to a place outside {results}. Choose another --run-id.")

    @contextlib.contextmanager
    def claim(self, resume: bool, force: bool) -> Iterator[dict[str, Any] | None]:
        """Holds the folder against other trainers, and gives the record of the run to resume. Changes nothing yet."""
        if resume and force:
            raise UsageError("--resume goes on with a run and --force replaces it. Give one of them.")
        lock = FileLock(self.path / _LOCK)  # the system releases it when the process dies
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise UsageError(f"Another trainer is using {self.path}. Stop it, or choose another --run-id.") from None
        except OSError as error:
            raise UsageError(f"Cannot write to {self.path}: {error.strerror}. Choose another --results-dir.") from None
        try:
            yield self._check(resume, force)
        finally:
            shutil.rmtree(self.path / _SCRATCH, ignore_errors=True)
            if not self._contents():
                shutil.rmtree(self.path, ignore_errors=True)  # a run that never started does not use up its id
            lock.release()

    def clear(self) -> None:
        """Removes the run that is being replaced, except its record, which marks the folder as a run."""
        for pattern in _OURS:
            for path in self.path.glob(pattern):
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()

    def write(self, name: str, writer: Callable[[Path], Any]) -> None:
        """Has `writer` fill a scratch file, which takes the name only once it is whole and on the disk."""
        target, scratch = self.path / name, self.path / _SCRATCH / Path(name).name
        try:
            shutil.rmtree(scratch.parent, ignore_errors=True)
            scratch.parent.mkdir()
            target.parent.mkdir(exist_ok=True)
            writer(scratch)
            scratch.chmod(self.path.stat().st_mode & 0o666)  # safetensors makes its files private
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
            _sync_folder(target.parent)
        except (OSError, SafetensorError) as error:
            raise self.write_error(name, error) from None

    def write_text(self, name: str, text: str) -> None:
        self.write(name, lambda path: path.write_text(text, encoding="utf-8"))

    def write_record(self, record: dict[str, Any]) -> None:
        self.write_text(RECORD, json.dumps({"format_version": RUN_VERSION} | record, indent=2) + "\n")

    def write_error(self, name: str, error: Exception) -> UsageError:
        return UsageError(
            f"Cannot write {self.path / name}: {getattr(error, 'strerror', None) or error}. "
            "Earlier checkpoints are whole: make room on the disk, then go on with --resume."
        )

    def _contents(self) -> list[Path]:
        return [path for path in self.path.iterdir() if path.name not in (_LOCK, _SCRATCH)]

    def _check(self, resume: bool, force: bool) -> dict[str, Any] | None:
        if not self._contents():
            if resume:
                raise UsageError(f"There is no run to resume in {self.path}. Start it without --resume.")
            return None
        if not (self.path / RECORD).is_file():
            raise UsageError(f"{self.path} holds files but no training run. Choose another --run-id.")
        if force:
            return None
        if not resume:
            raise UsageError(
                f"The run {self.path} exists. Go on with --resume, replace it with --force, or choose another --run-id."
            )
        try:
            record = json.loads((self.path / RECORD).read_bytes())
            version = record["format_version"]
            if version <= RUN_VERSION:
                return record | {"seed": int(record["seed"]), "parts": list(record["parts"])}
        except (OSError, ValueError, KeyError, TypeError):
            raise UsageError(
                f"{self.path / RECORD} is damaged. Start a new run from its weights with --initialize-from {self.id}."
            ) from None
        raise UsageError(f"{self.path} has format {version} and this twingym reads {RUN_VERSION}. Upgrade twingym.")


def _sync_folder(path: Path) -> None:
    # A new name must reach the disk before an older checkpoint is removed. Not every system can sync a folder.
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
