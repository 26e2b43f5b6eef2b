"""The error for a user's mistake. It lives in the lowest layer so that every folder can raise it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class UsageError(ValueError):
    """A mistake that the user can fix. The command line prints its message alone and exits 2."""


def unknown(kind: str, given: object, valid: Iterable[object]) -> UsageError:
    """The error for a name that does not exist: it offers the nearest valid one and lists them all."""
    names = [str(name) for name in valid]
    nearest = difflib.get_close_matches(str(given), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return UsageError(f"Unknown {kind} {given!r}.{hint} Valid: {', '.join(names)}.")


def missing_extra(feature: str, extra: str) -> UsageError:
    return UsageError(f"{feature} needs the {extra!r} extra. In the twingym checkout, run: pip install '.[{extra}]'")
