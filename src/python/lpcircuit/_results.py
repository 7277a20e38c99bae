"""What the commands return."""

import html
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Floats
from ._problem import FilePath, Problem
from ._program import Json
from ._tables import Table


class Fields:
    """Each field of the program's JSON is an attribute too."""

    def __init__(self, json: Json) -> None:
        self.json = json

    def __getattr__(self, name: str) -> Any:
        fields = self.__dict__.get("json", {})
        if name not in fields:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        return fields[name]


class Reported(Fields):
    """`html` is the page of `--report`, which a notebook shows."""

    def __init__(self, json: Json, page: str) -> None:
        super().__init__(json)
        self.html = page

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        return (f'<iframe srcdoc="{html.escape(self.html)}" '
                'style="width:100%;height:40em;border:0"></iframe>')


class Design(Fields):
    """A compiled circuit.

    Attributes:
        netlist: Its text, or None if the problem has no optimizer.
        inputs: The live inputs, in the order that an array of instances has its columns in.
        circuit: How many parts it has of each kind.
    """

    def __init__(self, json: Json, problem: Problem, netlist: str | None) -> None:
        super().__init__(json)
        self.problem = problem
        self.netlist = netlist
        self.inputs: list[str] = [each["input"] for each in json.get("inputs", [])]
        self.circuit: dict[str, int] = json["circuit"]

    def save(self, path: FilePath) -> None:
        """Writes the netlist, for ngspice or the command line."""
        if self.netlist is None:
            raise ValueError(f"the problem is {self.json['status']}, so it has no circuit")
        partial = Path(f"{Path(path)}.partial")
        partial.write_text(self.netlist, encoding="utf-8")
        partial.replace(Path(path))

    def __repr__(self) -> str:
        return (f"<Design: {self.json['topology']}, {self.circuit['opamps']} op-amps of "
                f"{self.json['parts']}>")


class Instances(Fields):
    """The answers to a stream of instances, with one row for each. NaN stands for no value."""

    def __init__(self, json: Json, width: int) -> None:
        super().__init__(json)
        lines = json["results"]
        self.count: int = json["count"]
        self.optimal: int = json["optimal"]
        self.status = np.array([line["status"] for line in lines])
        self.objective = _floats([line.get("objective") for line in lines])
        self.settling_time = _floats([line.get("settling_time") for line in lines])
        answers = [list((line.get("x") or {}).values()) for line in lines]
        width = max([width, *map(len, answers)])
        self.x = _floats([answer or [None] * width for answer in answers])


class Result(Reported):
    """One run of a circuit. With instances, it is the worst of them.

    Attributes:
        status: "optimal", "inaccurate", "saturated", "unsettled", "infeasible" or "unbounded".
        message: Unless it is optimal, the cause and the remedy.
        x: Read from the node voltages. It is empty if the problem has no optimizer.
        duals: The objective's derivative by each row's side, in the order of `Problem.rows`.
        reference_x: The digital answer.
        error: The distances from that.
        time, history: The way from power-on, in simulated seconds and with one x for each.
    """

    def __init__(self, json: Json, page: str, table: Table | None, columns: int = 0) -> None:
        super().__init__(json, page)
        self.status: str = json["status"]
        self.message: str = json["message"]
        self.objective: float | None = json["objective"]
        self.settling_time: float | None = json["settling_time"]
        self.error: dict[str, float | None] | None = json["error"]
        self.x = _floats(list(json["x"].values()))
        self.reference_x = _floats(list(json["reference"]["x"].values()))
        self.duals = _floats(list(json["duals"].values()))
        width = len(self.x)
        self.instances = Instances(json["instances"], columns) if "instances" in json else None
        self.time = table.numbers("time") if table and width else np.empty(0)
        self.history = table.last_columns(width) if table and width else np.empty((0, width))

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.message or f'objective {self.objective}'}>"


class Study(Reported):
    """Samples with random part errors.

    Attributes:
        yield_: The share of the samples that are optimal.
        status, objective, x: Each sample's, with NaN for those that have not settled.
        nominal: The circuit with exact parts.
    """

    def __init__(self, nominal: Result, table: Table) -> None:
        super().__init__(nominal.json["monte_carlo"], nominal.html)
        self.nominal = nominal
        self.samples: int = self.json["samples"]
        self.settled: int = self.json["settled"]
        self.yield_: float = self.json["yield"]
        self.status = np.array(table.words("status"))
        self.objective = table.numbers("objective")
        self.x = table.last_columns(len(self.json["x"]))

    def __repr__(self) -> str:
        return f"<Study: a yield of {self.yield_:.1%} in {self.samples} samples>"


class Loop(Reported):
    """A closed loop.

    Attributes:
        signals: Each state and input by its name, at the times of `time`.
        yield_: The share of the samples that are optimal, or None without `monte_carlo`.
    """

    def __init__(self, json: Json, page: str, table: Table) -> None:
        super().__init__(json, page)
        self.status: str = json["status"]
        self.message: str = json["message"]
        self.time = table.numbers("time")
        self.signals = {name: table.numbers(name) for name in table.header[1:]}
        self.yield_ = _yield_of(json)

    def __repr__(self) -> str:
        return f"<Loop: {self.status}{', ' if self.message else ''}{self.message}>"


class Board(Result):
    """The result of the physical circuit with exact parts, and the paths of its files.

    Attributes:
        yield_: The share of the simulated boards that are optimal, or None with monte_carlo=0.
    """

    def __init__(self, json: Json, page: str) -> None:
        super().__init__(json, page, None)
        self.schematic = Path(json["schematic"])
        self.bom = Path(json["bom"])
        self.bring_up = Path(json["bring_up"])
        self.yield_ = _yield_of(json)


def _yield_of(json: Json) -> float | None:
    return json["monte_carlo"]["yield"] if "monte_carlo" in json else None


def _floats(values: list[Any]) -> Floats:
    return np.array(values, dtype=float)
