"""Joins KiCad's SPICE export of a controller's board to its true plant, by its pins alone."""

import bisect
import csv
import re
import tomllib
from pathlib import Path
from typing import Any

Json = dict[str, Any]
Signals = dict[str, list[float]]


def course(points: Any, time: str = "time") -> str:
    """A number, or points that are joined by lines, as an expression in the time."""
    if not isinstance(points, list):
        return str(points)
    flat = [(-1e9, points[0][1]), *points, (1e9, points[-1][1])]
    return f"pwl({time}, {', '.join(f'{at}, {value}' for at, value in flat)})"


def derivatives(plant: Json, nodes: dict[str, str]) -> list[str]:
    if "dynamics" in plant:
        return [
            "".join(nodes.get(word, word) for word in re.split(r"(\b[A-Za-z_]\w*)", str(text)))
            for text in plant["dynamics"]
        ]
    return [
        "+".join(
            f"({gain})*{nodes[name]}"
            for matrix, names in [("A", "states"), ("B", "inputs"), ("E", "disturbances")]
            if matrix in plant
            for gain, name in zip(plant[matrix][row], plant[names])
        )
        for row in range(len(plant["states"]))
    ]


def plant_lines(task: Json, board: Json, step: float) -> list[str]:
    plant = task["plant"]
    if plant.get("discrete"):
        raise RuntimeError("this check takes continuous plants alone")
    states = plant["states"]
    nodes = {name: f"v(plant{k})" for k, name in enumerate(states)}
    measured = dict(nodes)
    # As in the digital loop, a clocked plant's disturbances change at the ticks.
    time = f"{step}*floor(time/{step})" if task["controller"].get("clocked") else "time"
    for name in plant.get("disturbances", []):
        points = task.get("disturbances", {}).get(name, 0)
        measured[name], nodes[name] = course(points), course(points, time)
    for pin in board["variables"]:
        nodes[pin["name"]] = f"({pin['offset']}+{pin['scale']}*v({pin['node'] or 0}))"
    world = task.get("world", {})
    for name, value in world.get("parameters", {}).items():
        nodes[name] = f"({sum(value) / 2 if isinstance(value, list) else value})"
    if world.keys() & {"dynamics", "A"}:
        plant = {key: value for key, value in plant.items() if key != "dynamics"} | world
    lines = []
    starts = plant.get("initial", [0] * len(states))
    for k, (slope, start) in enumerate(zip(derivatives(plant, nodes), starts)):
        lines += [f"Bplant{k} 0 plant{k} I={step}*({slope})", f"Cplant{k} plant{k} 0 {step}"]
        lines.append(f".ic v(plant{k})={start}")
    for k, pin in enumerate(board["inputs"]):
        name, _, ahead = pin["name"].partition(" at step ")
        points = task.get("reference", {}).get(name.removesuffix(" reference"), 0)
        value = measured.get(pin["name"], course(points, f"time+{step}*{ahead or 0}"))
        lines.append(f"Bpin{k} {pin['node']} 0 V=({value}-({pin['offset']}))/{pin['scale']}")
    return [*lines, ".save " + " ".join(f"v(plant{k})" for k in range(len(states)))]


def join_plant(netlist: Path, control_file: Path, board: Json, step: float) -> None:
    lines = plant_lines(tomllib.loads(control_file.read_text()), board, step)
    head, _, _ = netlist.read_text().rpartition(".end")
    netlist.write_text(head + "\n".join([*lines, ".end\n"]))


def loop_distance(control_file: Path, volts: Signals, digital_csv: Path) -> float:
    """The largest difference in a state, over that state's range in the digital loop."""
    rows = list(csv.DictReader(digital_csv.read_text().splitlines()))
    times = volts["time"]
    if times[-1] < 0.999 * float(rows[-1]["time"]):
        raise RuntimeError(f"ngspice stopped at {times[-1]} s")
    worst = 0.0
    for k, name in enumerate(tomllib.loads(control_file.read_text())["plant"]["states"]):
        ours, exact = volts[f"v(plant{k})"], [float(row[name]) for row in rows]
        for row, value in zip(rows, exact):
            at = min(max(bisect.bisect(times, float(row["time"])), 1), len(times) - 1)
            share = (float(row["time"]) - times[at - 1]) / (times[at] - times[at - 1])
            apart = abs(ours[at - 1] + share * (ours[at] - ours[at - 1]) - value)
            worst = max(worst, apart / (max(exact) - min(exact) or 1))
    return worst
