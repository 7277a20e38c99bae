"""The program's commands as functions."""

import html
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._arrays import Floats, vector
from ._control_file import control_lines
from ._problem import FilePath, Problem, read, write_files
from ._program import CircuitWarning, Json, Scratch, run
from ._results import Board, Design, Loop, Result, Study
from ._tables import Table, instances_text

Source = Design | Problem | FilePath
AnySource = Source | Mapping[str, Any]


def compile(problem: Problem | FilePath, **options: Any) -> Design:
    """Designs the circuit, with options such as topology="primal-dual", parts="op27", refine=30.

    `input={"g1": (2, 4)}` makes a row's side live over a range. `family` gives samples of the
    instances to expect, with one row for each: `dict(q=costs, h=limits)`, where the keys may also
    be b, lb, ub, or single inputs such as "cost:x3".
    """
    problem = problem if isinstance(problem, Problem) else read(problem)
    with _call(problem, options) as call:
        netlist = call.output("output", "circuit.cir")
        json = call.run("compile")
        return Design(json, problem, netlist.read_text("utf-8") if "netlist" in json else None)


def simulate(design: Source, **options: Any) -> Result:
    """Runs the circuit from power-on. A problem or a file is compiled first, with these options.

    `instances` are solved in turn on the running circuit, into `Result.instances`. They are given
    like the family of `compile`, or as one array with a column for each of `Design.inputs`.
    A circuit that fails is a result. Raises InputError and SimulatorError.
    """
    with _call(design, options) as call:
        page = call.output("report", "report.html")
        is_single = all(options.get(key) is None for key in ("instances", "monte_carlo"))
        table = call.output("csv", "history.csv") if is_single else None
        json = call.run("simulate")
        return Result(json, call.page(page), Table(table) if table else None, call.width)


def monte_carlo(design: Source, samples: int = 200, **options: Any) -> Study:
    """Simulates samples with random errors, such as resistor_tolerance=0.01 and offset=1e-3.

    A sample depends on `seed` and its index alone. With `instances`, it must solve them all.
    Raises ValueError if the problem has no optimizer.
    """
    with _call(design, options | {"monte_carlo": samples}) as call:
        page, table = call.output("report", "report.html"), call.output("csv", "samples.csv")
        json = call.run("simulate")
        if "monte_carlo" not in json:
            raise ValueError(f"the problem is {json['status']}, so it has no circuit to study")
        return Study(Result(json, call.page(page), None, call.width), Table(table))


def control(file: FilePath | Mapping[str, Any], **options: Any) -> Loop:
    """Runs a control file in closed loop, with controller="analog", "digital" or "array".

    A dictionary with the file's tables and keys may take its place, and may hold NumPy arrays.
    Its plant, or that table's key `system`, may be any object with A, B, C, D and dt.
    """
    with _call(file, options) as call:
        page, table = call.output("report", "report.html"), call.output("csv", "loop.csv")
        return Loop(call.run("control"), call.page(page), Table(table))


def board(design: Source, output: FilePath, **options: Any) -> Board:
    """Writes a KiCad project, a parts list and a bring-up sheet into the folder `output`.

    `design` may also be a control file. Raises ValueError if the problem has no optimizer.
    """
    with _call(design, options | {"output": output}) as call:
        page = call.output("report", "report.html")
        json = call.run("board")
        if "schematic" not in json:
            raise ValueError(f"the problem is {json['status']}, so it has no board")
        return Board(json, call.page(page))


def solve_qp(P: Any, q: Any, G: Any = None, h: Any = None, A: Any = None, b: Any = None,
             lb: Any = None, ub: Any = None, solver: str | None = None, initvals: Any = None,
             verbose: bool = False, **options: Any) -> Floats | None:
    """Minimizes x'Px/2 + q'x with Gx <= h, Ax = b and lb <= x <= ub, in a simulated circuit.

    Returns x if the circuit is optimal. Otherwise it returns None, and warns with the reason.
    The arguments are those of qpsolvers. `verbose` prints the result. `solver` and `initvals` have
    no effect: a circuit solves the problem, from power-on.
    """
    problem = Problem(P, q, G, h, A, b, lb, ub)
    if initvals is not None:
        vector("initvals", initvals, len(problem.columns))
    result = simulate(problem, **options)
    if verbose:
        print(result)
    if result.status == "optimal":
        return result.x
    warnings.warn(f"{result.status}: {result.message}", CircuitWarning, stacklevel=2)
    return None


class _Call:
    """The files of one run of the program."""

    def __init__(self, source: AnySource, options: dict[str, Any], folder: Path) -> None:
        self._scratch = Scratch(folder)
        self._options = {key: value for key, value in options.items() if value is not None}
        problem = source.problem if isinstance(source, Design) else source
        self._file = self._write(source)
        # Without other live inputs, the program designs for the instances.
        has_inputs = (self._options.keys() & {"family", "input"}
                      or (isinstance(source, Design) and source.netlist is not None))
        for key in ("family", "instances"):
            given = self._options.get(key)
            if given is None or isinstance(given, (str, os.PathLike)):
                continue
            if isinstance(problem, Mapping):
                raise TypeError(f"a controller takes no {key}")
            problem = problem if isinstance(problem, Problem) else read(problem)
            inputs = source.inputs if isinstance(source, Design) else []
            self._options[key] = folder / key
            text = instances_text(key, given, problem, inputs, key == "family" or not has_inputs)
            (folder / key).write_text(text, "utf-8")
            rows = [f"row {row} of {key}" for row in range(text.count("\n") - 1)]
            self._scratch.names[folder / key] = [key, key, *rows]
        self.width = len(problem.columns) if isinstance(problem, Problem) else 0

    def _write(self, source: AnySource) -> Path:
        if isinstance(source, Design) and source.netlist is not None:
            stem = next(iter(source.problem._files)).split(".")[0]
            files, names = {f"{stem}.cir": source.netlist.encode()}, ["the design"]
        elif isinstance(source, (Design, Problem)):
            problem = source.problem if isinstance(source, Design) else source
            files, names = problem._files, [] if problem._is_read else ["the problem"]
        elif isinstance(source, Mapping):
            lines = control_lines(source)
            files = {"task.toml": "".join(f"{line}\n" for _, line in lines).encode()}
            names = ["the task", *(name for name, _ in lines)]
        else:
            return Path(source)
        inputs = self._scratch.folder / "in"
        inputs.mkdir()
        path = write_files(files, inputs)
        if names:
            self._scratch.names[path] = names
        return path

    def output(self, key: str, name: str) -> Path:
        """The caller's own file, or else a temporary one."""
        return Path(self._options.setdefault(key, self._scratch.folder / name))

    def run(self, command: str) -> Json:
        return run(command, self._file, self._options, self._scratch)

    def page(self, path: Path) -> str:
        return self._scratch.hidden(path.read_text("utf-8"), html.escape)


@contextmanager
def _call(source: AnySource, options: dict[str, Any]) -> Iterator[_Call]:
    with tempfile.TemporaryDirectory(prefix="lpcircuit-") as folder:
        yield _Call(source, options, Path(folder))
