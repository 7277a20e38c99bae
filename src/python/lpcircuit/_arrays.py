"""Checks of the caller's arrays. Each error names the argument."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Triplets = tuple[list[int], list[int], list[float]]

SMALLEST_INFINITE = 1e20  # As in problem files.


class Matrix(NamedTuple):
    """The nonzeros, with each position once."""

    height: int
    rows: Indices
    columns: Indices
    values: Floats


def numbers(name: str, given: Any, infinite: float = 0.0) -> Floats:
    """In an array of limits, None stands for `infinite`, which is no limit."""
    if hasattr(given, "toarray"):
        given = given.toarray()
    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex")
        values: Floats = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if np.isnan(values).any():
        is_none = np.vectorize(lambda value: value is None)(np.array(given, dtype=object))
        if not infinite and is_none.any():
            raise ValueError(f"{name} holds None, which only a limit may be")
        values = np.where(is_none, infinite, values)
    if np.isnan(values).any():
        raise ValueError(f"{name} holds a NaN")
    return values


def require_finite(name: str, values: Floats, but: float = 0.0) -> None:
    """Refuses infinite values, except those with the sign of `but`."""
    if ((np.abs(values) >= SMALLEST_INFINITE) & (np.sign(values) != np.sign(but))).any():
        raise ValueError(f"{name} holds a value that must be finite, and below 1e20 in size")


def flat(name: str, values: Floats) -> Floats:
    if values.ndim > 2 or (values.ndim == 2 and 1 not in values.shape):
        raise ValueError(f"{name} must be a vector, but its shape is {values.shape}")
    return values.ravel()


def vector(name: str, given: Any, length: int | None, infinite: float = 0.0) -> Floats:
    values = flat(name, numbers(name, given, infinite))
    if length is not None and values.size != length:
        raise ValueError(f"{name} must have {length} entries, but it has {values.size}")
    require_finite(name, values, but=infinite)
    return np.where(np.abs(values) >= SMALLEST_INFINITE, infinite, values)


def bound(name: str, given: Any, length: int, infinite: float) -> Floats:
    """One number stands for all variables."""
    values = numbers(name, given, infinite)
    return vector(name, np.full(length, values) if values.ndim == 0 else values, length, infinite)


def matrix(name: str, given: Any, width: int) -> Matrix:
    if hasattr(given, "tocoo"):
        sparse = given.reshape((1, -1) if given.ndim == 1 else given.shape).tocoo(copy=True)
        sparse.sum_duplicates()
        shape, rows, columns = sparse.shape, sparse.row, sparse.col
        values = numbers(name, sparse.data)
    else:
        dense = np.zeros((0, width)) if given is None else np.atleast_2d(numbers(name, given))
        if dense.ndim > 2:
            raise ValueError(f"{name} must be a matrix, but its shape is {dense.shape}")
        shape = dense.shape
        rows, columns = np.nonzero(dense)
        values = dense[rows, columns]
    if shape[0] == 0 or shape == (1, 0):  # No rows, as in [].
        shape = (0, width)
    if shape[1] != width:
        raise ValueError(f"{name} must have {width} columns, one for each entry of q, "
                         f"but its shape is {shape}")
    require_finite(name, values)
    kept = values != 0
    return Matrix(shape[0], rows[kept].astype(np.int64), columns[kept].astype(np.int64),
                  values[kept])


def rows_and_sides(names: tuple[str, str], given: Any, sides: Any, width: int,
                   infinite: float = 0.0) -> tuple[Matrix, Floats]:
    rows = matrix(names[0], given, width)
    values = numbers(names[1], [] if sides is None else sides, infinite)
    if (sides is None and rows.height) or (given is None and values.size):
        present, missing = names if sides is None else (names[1], names[0])
        raise ValueError(f"{missing} is missing, though {present} is given")
    return rows, vector(names[1], values if values.size else [], rows.height, infinite)


def lower_triangle(name: str, given: Any, size: int) -> Triplets:
    """Of a matrix that is symmetric but for rounding."""
    height, rows, columns, values = matrix(name, given, size)
    if given is not None and height != size:
        raise ValueError(f"{name} must be square, but its shape is {(height, size)}")
    places, pair = np.unique(np.maximum(rows, columns) * size + np.minimum(rows, columns),
                             return_inverse=True)
    skew = np.abs(np.bincount(pair, values * np.sign(rows - columns)))
    # Single precision rounds an entry in proportion to the diagonal beside it.
    roots = np.sqrt(np.bincount(rows, np.abs(values) * (rows == columns), size))
    rounding = np.maximum(1e-5 * np.maximum(roots[places // size] * roots[places % size],
                                            np.bincount(pair, np.abs(values))),
                          1e-10 * np.abs(values).max(initial=0))
    if (skew > rounding).any():
        i, j = divmod(int(places[(skew - rounding).argmax()]), size)
        raise ValueError(f"{name} must be symmetric, but {name}[{i}, {j}] differs from "
                         f"{name}[{j}, {i}]")
    means = np.bincount(pair, np.where(rows == columns, values, values / 2))
    places = places[means != 0]
    return (places // size).tolist(), (places % size).tolist(), means[means != 0].tolist()


def dense(triplets: Triplets, height: int, width: int) -> Floats:
    rows, columns, values = triplets
    whole = np.zeros((height, width))
    whole[rows, columns] = values
    return whole
