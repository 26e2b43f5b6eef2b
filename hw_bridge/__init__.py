"""The backend interface, and all that implements it."""

from ._stop import SafetyStop

__all__ = ["SafetyStop"]
