"""A dictionary as a control file."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np


def control_text(task: Mapping[str, Any]) -> str:
    """One line for each key, so that the line in a message says which is wrong."""
    def is_table(item: tuple[str, Any]) -> bool:
        return isinstance(item[1], Mapping)

    lines = []
    for name, value in sorted(task.items(), key=is_table):
        if isinstance(value, Mapping):
            lines.append(f"[{_toml(name, name)}]")
            lines += [_line(key, item) for key, item in value.items() if item is not None]
        elif value is not None:
            lines.append(_line(name, value))
    return "\n".join(lines) + "\n"


def _line(key: str, value: Any) -> str:
    return f"{_toml(key, key)} = {_toml(key, value)}"


def _toml(key: str, value: Any) -> str:
    if hasattr(value, "toarray"):  # A sparse matrix.
        value = value.toarray()
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(_toml(key, item) for item in value)}]"
    raise TypeError(f"{key} must hold numbers, texts or arrays, not {type(value).__name__}")
