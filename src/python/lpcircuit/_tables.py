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

# For each array, the value that stands for no limit, or 0 if it holds no limits.
NO_LIMIT = {"q": 0.0, "b": 0.0, "h": np.inf, "lb": -np.inf, "ub": np.inf}


def instances_text(name: str, given: Any, problem: Problem, inputs: Sequence[str],
                   is_family: bool) -> str:
    """`given` is the keyword `name`: a dictionary, or one array with a column for each input."""
    columns: dict[str, Floats] = {}
    idle: list[str] = []
    if isinstance(given, Mapping):
        for key, values in given.items():
            label = f"{name}[{key!r}]"
            if key not in NO_LIMIT:
                columns[key] = _arrays.flat(label, _arrays.numbers(label, values))
                continue
            sides = problem._sides(key)
            table = _table(label, values, len(sides), NO_LIMIT[key])
            _arrays.require_finite(label, table, but=NO_LIMIT[key])
            for side, column in zip(sides, table.T):
                columns[side.header] = side.sign * column
                if side.is_absent and (np.abs(column) >= _arrays.SMALLEST_INFINITE).all():
                    idle.append(side.header)
    elif inputs:
        columns = dict(zip(inputs, _table(name, given, len(inputs)).T))
    else:
        raise ValueError(f"{name} must say what varies, as in dict(q=costs, h=limits), since "
                         "there are no live inputs yet")
    lengths = {len(values) for values in columns.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise ValueError(f"{name} must have the same number of instances, and at least one, in "
                         "each of its arrays")
    # A limit that neither the problem nor any sample has needs no source.
    for header in idle if is_family and len(idle) < len(columns) else []:
        del columns[header]
    text = io.StringIO()
    lines = zip(*(values.tolist() for values in columns.values()))
    csv.writer(text, lineterminator="\n").writerows([list(columns), *lines])
    return text.getvalue()


def _table(name: str, given: Any, width: int, infinite: float = 0.0) -> Floats:
    values = _arrays.numbers(name, given, infinite)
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
