_Triplets = tuple[list[int], list[int], list[float]]

version: str


class InputError(ValueError):
    ...


class Problem:
    columns: list[str]
    cost: list[float]
    lower: list[float]
    upper: list[float]
    rows: list[str]
    row_lower: list[float]
    row_upper: list[float]
    matrix: _Triplets
    quadratic: _Triplets
    maximize: bool
    constant: float
    fits_arrays: bool

    def __init__(self, columns: list[str], cost: list[float], lower: list[float],
                 upper: list[float], rows: list[str], row_lower: list[float],
                 row_upper: list[float], matrix: _Triplets, quadratic: _Triplets, /) -> None:
        ...

    def to_qps(self) -> str:
        ...


def read(path: bytes, /) -> Problem:
    ...
