"""Problems from arrays and from files."""

import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _core
from ._arrays import Floats

FilePath = str | os.PathLike[str]


class Side(NamedTuple):
    """Where one entry of q, h, b, lb or ub stands in the problem."""

    header: str  # As in a file of instances.
    place: int
    sign: float
    is_absent: bool = False  # The problem has no such limit.


class Problem:
    """Minimize x'Px/2 + q'x with Gx <= h, Ax = b and lb <= x <= ub.

    Any array but q may be left out, and a variable without bounds is free. Matrices are dense, or
    SciPy's sparse ones. All are copied. The columns are called x1, x2 and so on, the rows of G are
    g1, g2, and those of A are a1, a2. Raises ValueError, which names the argument.
    """

    _is_read = False  # From a file of the caller's, which messages may cite.

    def __init__(self, P: Any = None, q: Any = None, G: Any = None, h: Any = None, A: Any = None,
                 b: Any = None, lb: Any = None, ub: Any = None) -> None:
        cost = _arrays.vector("q", [] if q is None else q, None)
        size = cost.size
        if size == 0:
            raise ValueError("q must have one entry for each variable")
        quadratic = _arrays.lower_triangle("P", P, size)
        below, limits = _arrays.rows_and_sides(("G", "h"), G, h, size, np.inf)
        equal, sides = _arrays.rows_and_sides(("A", "b"), A, b, size)
        lower = _arrays.bound("lb", lb, size, -np.inf)
        upper = _arrays.bound("ub", ub, size, np.inf)
        # A file would drop a row without limits, but it reads this limit as infinite.
        limits = np.minimum(limits, _arrays.SMALLEST_INFINITE)
        self._core = _core.Problem(
            _numbered("x", size), cost.tolist(), lower.tolist(), upper.tolist(),
            _numbered("g", below.height) + _numbered("a", equal.height),
            [-np.inf] * below.height + sides.tolist(), limits.tolist() + sides.tolist(),
            (below.rows.tolist() + (equal.rows + below.height).tolist(),
             below.columns.tolist() + equal.columns.tolist(),
             below.values.tolist() + equal.values.tolist()),
            quadratic)
        self._files = {"problem.qps": self._core.to_qps().encode()}

    @property
    def columns(self) -> list[str]:
        """The variables' names, in the order of x."""
        return self._core.columns

    @property
    def rows(self) -> list[str]:
        """The rows' names, in the order of the duals."""
        return self._core.rows

    def arrays(self) -> dict[str, Floats]:
        """P, q, G, h, A, b, lb and ub, all dense. The objective loses its constant.

        A maximized objective changes its sign, and so does a row with a lower side. A row with two
        sides becomes two. Raises ValueError for integer columns and for other nonlinear terms.
        """
        core = self._core
        if not core.fits_arrays:
            raise ValueError("the problem has integer columns or nonlinear terms, which P, G and "
                             "A cannot hold")
        size = len(core.columns)
        sense = -1.0 if core.maximize else 1.0
        triangle = _arrays.dense(core.quadratic, size, size)
        whole = _arrays.dense(core.matrix, len(core.rows), size)
        lower = np.array(core.row_lower)
        upper = _arrays.vector("h", core.row_upper, None, np.inf)
        arrays = {"P": sense * (triangle + np.tril(triangle, -1).T),
                  "q": sense * np.array(core.cost),
                  "lb": np.array(core.lower), "ub": np.array(core.upper)}
        for rows_name, sides_name in (("G", "h"), ("A", "b")):
            sides = self._sides(sides_name)
            places = [side.place for side in sides]
            signs = np.array([side.sign for side in sides])
            arrays[rows_name] = signs[:, None] * whole[places]
            arrays[sides_name] = np.where(signs > 0, upper[places], -lower[places])
        return arrays

    def _sides(self, array: str) -> list[Side]:
        core = self._core
        if array in ("q", "lb", "ub"):
            kind = {"q": "cost", "lb": "lower", "ub": "upper"}[array]
            sign = -1.0 if array == "q" and core.maximize else 1.0
            own = {"q": core.cost, "lb": core.lower, "ub": core.upper}[array]
            return [Side(f"{kind}:{name}", j, sign, abs(own[j]) >= _arrays.SMALLEST_INFINITE)
                    for j, name in enumerate(core.columns)]
        sides = []
        for i, (name, lower, upper) in enumerate(zip(core.rows, core.row_lower, core.row_upper)):
            if (lower == upper) != (array == "b"):
                continue
            if lower == -np.inf and upper >= _arrays.SMALLEST_INFINITE:
                sides.append(Side(f"max:{name}", i, 1, is_absent=True))
            elif -np.inf < lower < upper < np.inf:
                sides += [Side(f"max:{name}", i, 1), Side(f"min:{name}", i, -1)]
            else:
                sides.append(Side(f"rhs:{name}", i, -1 if -np.inf < lower < upper else 1))
        return sides

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the problem's files, which are read again."""
        return {key: value for key, value in vars(self).items() if key != "_core"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with tempfile.TemporaryDirectory(prefix="lpcircuit-") as folder:
            self._core = _core.read(os.fsencode(write_files(self._files, Path(folder))))

    def __repr__(self) -> str:
        return f"<Problem of {len(self.columns)} columns and {len(self.rows)} rows>"


def read(path: FilePath) -> Problem:
    """Reads an MPS, QPS, LP, TOML or .nl file, which need not stay. Raises InputError."""
    file = Path(path)
    problem = Problem.__new__(Problem)
    problem._core = _core.read(os.fsencode(file))
    problem._is_read = True
    problem._files = {file.name: file.read_bytes()}
    stem = file.with_suffix("") if file.suffix == ".gz" else file
    for names in (stem.with_suffix(".col"), stem.with_suffix(".row")):
        if names.is_file():
            problem._files[names.name] = names.read_bytes()
    return problem


def write_files(files: dict[str, bytes], folder: Path) -> Path:
    """Returns the path of the first."""
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder / next(iter(files))


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{k + 1}" for k in range(count)]
