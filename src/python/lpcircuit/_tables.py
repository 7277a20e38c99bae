"""Arrays as the CSV files of the program, and back."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Floats
from ._problem import Problem


def instances_text(name: str, given: Any, problem: Problem, inputs: Sequence[str]) -> str:
    """`given` is the keyword `name`: a dictionary, or one array with a column for each input."""
    columns: dict[str, Floats] = {}
    if isinstance(given, Mapping):
        for key, values in given.items():
            columns |= _columns_for(f"{name}[{key!r}]", key, values, problem)
    elif inputs:
        columns = dict(zip(inputs, _table(name, given, len(inputs)).T))
    else:
        raise ValueError(f"{name} must say what varies, as in dict(q=costs, h=limits), since "
                         "there are no live inputs yet")
    lengths = {len(values) for values in columns.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise ValueError(f"{name} must have the same number of instances, and at least one, in "
                         "each of its arrays")
    for values in columns.values():
        _arrays.require_finite(name, values)
    text = io.StringIO()
    lines = zip(*(values.tolist() for values in columns.values()))
    csv.writer(text, lineterminator="\n").writerows([list(columns), *lines])
    return text.getvalue()


def _columns_for(name: str, key: str, given: Any, problem: Problem) -> dict[str, Floats]:
    if key not in ("q", "h", "b", "lb", "ub"):
        return {key: _arrays.vector(name, given, None)}
    sides = problem._sides(key)
    # A limit that no instance has is no input.
    return {side.header: side.sign * values
            for side, values in zip(sides, _table(name, given, len(sides)).T)
            if key in ("q", "b") or not (values == (-np.inf if key == "lb" else np.inf)).all()}


def _table(name: str, given: Any, width: int) -> Floats:
    values = _arrays.numbers(name, given)
    if values.ndim == 1:
        values = values[:, None] if width == 1 else values[None, :]
    if values.ndim != 2 or values.shape[1] != width:
        raise ValueError(f"{name} must have a row for each instance and {width} columns, but its "
                         f"shape is {values.shape}")
    return values


class Table:
    """A CSV file that the program has written, or an empty table if it has not."""

    def __init__(self, path: Path) -> None:
        text = path.read_text(encoding="utf-8-sig") if path.exists() else "\n"
        self.header, *self._lines = csv.reader(io.StringIO(text))

    def words(self, name: str) -> list[str]:
        return [line[self.header.index(name)] for line in self._lines]

    def numbers(self, name: str) -> Floats:
        return np.array([float(cell or "nan") for cell in self.words(name)])

    def last_columns(self, count: int) -> Floats:
        cells = [[float(cell or "nan") for cell in line[-count:]] for line in self._lines]
        return np.array(cells).reshape(-1, count)
