"""Cuts a byte stream of bare JSON objects into whole ones, however TCP has split or merged them."""

from __future__ import annotations

import re

MAX_MESSAGE_BYTES = 1 << 17

# A whole string, a brace, or the quote of a string that has not ended yet. Some clients use single quotes.
_TOKEN = re.compile(rb""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|[{}"']""", re.DOTALL)


class Splitter:
    def __init__(self) -> None:
        self._buffer, self._scanned, self._depth = b"", 0, 0

    def feed(self, data: bytes) -> list[bytes]:
        """The objects that `data` completes. After a ValueError the splitter is of no further use."""
        self._buffer += data
        messages = []
        while (message := self._next()) is not None:
            messages.append(message)
        if len(self._buffer) > MAX_MESSAGE_BYTES:
            raise ValueError(f"a message is longer than {MAX_MESSAGE_BYTES:,} bytes")
        return messages

    def _next(self) -> bytes | None:
        if not self._depth:
            self._buffer = self._buffer.lstrip(b" \t\r\n\0")
            if self._buffer[:1] not in (b"{", b""):
                raise ValueError(f"expected an object, got {self._buffer[:40]!r}")
        for token in _TOKEN.finditer(self._buffer, self._scanned):
            if token[0] in (b'"', b"'"):
                break
            self._scanned = token.end()
            self._depth += (token[0] == b"{") - (token[0] == b"}")
            if not self._depth:
                message, self._buffer, self._scanned = self._buffer[: token.end()], self._buffer[token.end() :], 0
                return message
        return None
