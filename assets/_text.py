"""The one place that decodes and parses the text files that users write."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ._errors import UsageError

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 100_000
"""Counted with aliases expanded, since a few lines of aliases can stand for billions of values."""

KeyPath = tuple[str | int, ...]

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TAG = "tag:yaml.org,2002:"


def user_path(path: str | Path) -> Path:
    """A path as a user typed it, with `~` expanded where that is possible."""
    try:
        expanded = Path(path).expanduser()
    except RuntimeError:  # ~name of no user is a plain name
        expanded = Path(path)
    try:
        expanded.exists()
    except OSError as error:
        raise UsageError(f"Cannot use the path {path!s:.200}: {error.strerror}.") from None
    return expanded


def read_text(path: str | Path, max_bytes: int = MAX_BYTES) -> str:
    """A file's text with Unix line ends, from UTF-8, UTF-16 or UTF-32."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > max_bytes:
        raise UsageError(f"{path} is larger than the limit of {max_bytes:,} bytes. Is it the right file?")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None:
        # Without a mark, UTF-16 shows by the zero half of its first character.
        encoding = "utf-16-be" if raw[:1] == b"\0" else "utf-16-le" if raw[1:2] == b"\0" else "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise UsageError(
            f"{path}, line {line}: byte 0x{raw[error.start]:02x} is not {encoding.upper()} text. "
            "Save the file as UTF-8."
        ) from None
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff"))


@dataclass
class Document:
    """Plain data, and the line that each key came from."""

    name: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def where(self, path: KeyPath) -> str:
        """The file and line of a key, or of the nearest key above it that the file holds."""
        while path and path not in self.lines:
            path = path[:-1]
        return f"{self.name}, line {self.lines[path]}" if path else self.name


def load_yaml(path: str | Path) -> Document:
    """A YAML (or JSON) file. Keys are strings, and no two values share an object."""
    text = read_text(path)
    # JSON allows tabs between its values, and YAML does not.
    return parse_yaml(text.replace("\t", " ") if text.lstrip().startswith(("{", "[")) else text, str(path))


def parse_yaml(text: str, name: str) -> Document:
    """As `load_yaml`, for text that messages call `name`."""
    document = Document(name)
    for number, line in enumerate(text.split("\n"), 1):
        # YAML takes these for letters, so they would move a key to another level or join it to its value.
        if odd := re.match(r"[ -]*+(?:[\w/.-]++: *+)?([\u00a0\u2000-\u200b\u202f\u3000])", line):
            raise UsageError(f"{name}, line {number}: U+{ord(odd[1]):04X} only looks like a space. Type a plain one.")
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is not None:
            document.data = loader.build(root, (), document.lines)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = ", ".join(part for part in (error.context, error.problem) if part)
        if "'\\t'" in problem:
            problem = "YAML does not allow a tab here. Use spaces"
        raise UsageError(f"{name}, line {line}: {problem}.") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise UsageError(f"{name}, line {line}: found a control character. Is this a text file?") from None
    return document


def _problem(message: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=message, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Reads numbers as people mean them: YAML 1.1 takes 3e-4 for text, 010 for 8 and 1:30 for 90."""

    yaml_implicit_resolvers = {  # noqa: RUF012 - PyYAML's own class-level table
        first: [entry for entry in entries if entry[0] in (_TAG + "bool", _TAG + "null", _TAG + "merge")]
        for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    _depth = 0
    _values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise _problem(f"nested deeper than the limit of {MAX_DEPTH} levels", self.get_mark())
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def build(self, node: yaml.Node, path: KeyPath, lines: dict[KeyPath, int], depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise _problem(f"more than the limit of {MAX_VALUES:,} values, with aliases expanded", node.start_mark)
        if depth > MAX_DEPTH:
            raise _problem(f"aliases nest deeper than the limit of {MAX_DEPTH} levels", node.start_mark)
        if node.tag.removeprefix(_TAG) not in ("map", "seq", "str", "int", "float", "bool", "null"):
            raise _problem(f"the tag {node.tag} is not allowed. Write plain values", node.start_mark)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, lines, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            lines.update({(*path, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
            return [self.build(item, (*path, i), lines, depth + 1) for i, item in enumerate(node.value)]
        try:
            return int(node.value.replace("_", "")) if node.tag == _TAG + "int" else self.construct_object(node)
        except (ValueError, KeyError, IndexError):
            raise _problem(f"cannot read the value {node.value[:40]!r}", node.start_mark) from None

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, lines: dict[KeyPath, int], depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        # Merged keys (<<) go first, so that the mapping's own keys win.
        for key, value in node.value:
            if key.tag == _TAG + "merge":
                for source in reversed(value.value) if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(source, yaml.MappingNode):
                        raise _problem("<< needs a mapping, or a list of mappings", key.start_mark)
                    result.update(self.build(source, path, lines, depth))
        own: dict[str, int] = {}
        for key, value in node.value:
            if key.tag == _TAG + "merge":
                continue
            if not isinstance(key, yaml.ScalarNode):
                raise _problem("a key must be a plain name", key.start_mark)
            if key.value in own:
                raise _problem(f"{key.value!r} is already set in line {own[key.value]}. Keep one", key.start_mark)
            own[key.value] = lines[(*path, key.value)] = key.start_mark.line + 1
            result[key.value] = self.build(value, (*path, key.value), lines, depth)
        return result


_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"[-+]?[0-9][0-9_]*$"), list("-+0123456789"))
_Loader.add_implicit_resolver(
    _TAG + "float",
    re.compile(r"(?:[-+]?(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?\.(?:inf|Inf|INF)|\.nan)$"),
    list("-+0123456789."),
)
