"""A dictionary as a control file."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

INTERVAL_TABLES = ("limits", "move_limits", "region", "reference_region")


def control_lines(task: Mapping[str, Any]) -> list[tuple[str, str]]:
    """One line for each key, after the name that a message about that line gives it."""
    def is_table(item: tuple[str, Any]) -> bool:
        return isinstance(item[1], Mapping)

    lines = []
    for name, value in sorted(_with_plain_plant(task).items(), key=is_table):
        if isinstance(value, Mapping):
            lines.append((str(name), f"[{_toml(name, name)}]"))
            for key, item in value.items():
                if item is not None:
                    shaped = _shaped(str(name).lower(), str(key).lower(), _plain(item), value)
                    lines.append(_line(f"{name}.{key}", key, shaped))
        elif value is not None:
            lines.append(_line(str(name), name, value))
    return lines


def _with_plain_plant(task: Mapping[str, Any]) -> Mapping[str, Any]:
    """With the keys of a state-space object, which is the plant or its key `system`."""
    plant = task.get("plant")
    keys = dict(plant) if isinstance(plant, Mapping) else {"system": plant}
    system = keys.pop("system", None)
    if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
        return task
    a, b, c, d = (np.atleast_2d(_plain(getattr(system, name))) for name in "ABCD")
    if np.any(d != 0):
        raise ValueError("the plant's D must be zero: an output cannot follow an input at once")
    disturbances = len(keys.get("disturbances", ())) if "E" not in keys else 0
    inputs = b.shape[1] - disturbances
    own: dict[str, Any] = {"A": a, "B": b[:, :inputs], "C": c, "discrete": bool(system.dt)}
    if disturbances:
        own["E"] = b[:, inputs:]
    kinds = ("states", "x", len(a)), ("inputs", "u", inputs), ("outputs", "y", len(c))
    for key, letter, count in kinds:
        own[key] = [f"{letter}{k + 1}" for k in range(count)]
    controller = dict(task.get("controller", {}))
    if system.dt and system.dt is not True:
        step = controller.setdefault("step", system.dt)
        if not isinstance(step, str) and not np.isclose(step, system.dt, atol=0):
            raise ValueError(f"controller.step is {step}, but the plant's dt is {system.dt}")
    return {**task, "plant": own | keys, "controller": controller}


def _line(place: str, key: str, value: Any) -> tuple[str, str]:
    return place, f"{_toml(place, key)} = {_toml(place, value)}"


def _plain(value: Any) -> Any:
    """With lists in place of arrays and tuples."""
    if hasattr(value, "toarray"):  # A sparse matrix.
        value = value.toarray()
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    return [_plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def _shaped(table: str, key: str, value: Any, keys: Mapping[str, Any]) -> Any:
    """In the shape that the file has for this key. What cannot be is left to the reader."""
    if table in INTERVAL_TABLES:
        ends = _vector(value)
        if not isinstance(ends, list) or len(ends) != 2:
            return value
        return [none if end is None else end for end, none in zip(ends, (-np.inf, np.inf))]
    if table in ("reference", "disturbances"):
        values = _vector(value)
        return values[0] if isinstance(values, list) and len(values) == 1 else value
    if key in ("initial", "initial_inputs") or key.endswith("_weights"):
        return _vector(value)
    row = value if isinstance(value, list) else [value]
    if table in ("plant", "world") and key in ("a", "b", "c", "e") and _is_flat(row):
        names = _plain(keys.get("outputs" if key == "c" else "states"))
        return [[each] for each in row] if isinstance(names, list) and len(names) > 1 else [row]
    return value


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list) for item in value)


def _vector(value: Any) -> Any:
    """A number, a column or a single row as a flat list."""
    if not isinstance(value, list):
        return value if isinstance(value, str) else [value]
    if len(value) == 1 and _is_flat(value[0]):
        return value[0]
    is_column = all(_is_flat(item) and len(item) == 1 for item in value)
    return [item[0] for item in value] if is_column else value


def _toml(place: str, value: Any) -> str:
    value = _plain(value)
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, list):
        return f"[{', '.join(_toml(place, item) for item in value)}]"
    if isinstance(value, Mapping) and place.startswith(("observer.", "world.")):
        pairs = (f"{_toml(place, key)} = {_toml(place, item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    raise TypeError(f"{place} must hold numbers, texts or arrays, not {type(value).__name__}")
