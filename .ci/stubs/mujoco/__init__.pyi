# MuJoCo's bindings are compiled and ship without types.
from typing import Any

def __getattr__(name: str) -> Any: ...
