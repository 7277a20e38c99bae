"""Sets a circuit's settling times beside the run times of two embedded QP solvers.

usage: families.py PROGRAM STEM...

Each STEM names STEM.qps and STEM.csv. The circuit is compiled for the even lines of STEM.csv, and
every solver is scored on the odd ones. This needs NumPy, SciPy, DAQP and OSQP.
"""

import csv
import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import daqp
import numpy as np
import osqp
import scipy.sparse

Array = Any
NO_LIMIT = 1e30
ACCURACY = 1e-2
OSQP_TOLERANCES = [10 ** (-k / 2) for k in range(2, 15)]
PASSES = 5  # Each instance counts with its fastest pass, which is the least disturbed.


@dataclass
class Family:
    """The limits are those of the columns, and then those of the rows."""

    hessian: Array
    matrix: Array
    instances: list[tuple[Array, Array, Array]]  # Cost, lower and upper limits.


def run(*command: object) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, check=False).stdout


def records(netlist: Path, kind: str) -> list[Any]:
    mark = f"* @{kind} "
    lines = netlist.read_text().splitlines()
    return [json.loads(line[len(mark):]) for line in lines if line.startswith(mark)]


def dense(lists: list[list[float]], width: int) -> Array:
    matrix = np.zeros((len(lists), width))
    for i, pairs in enumerate(lists):
        matrix[i, [int(j) for j in pairs[::2]]] = pairs[1::2]
    return matrix


def read_family(netlist: Path, table: Path) -> Family:
    """Takes the problem from a compiled netlist's manifest."""
    columns, rows = records(netlist, "column"), records(netlist, "row")
    triangle = dense([column[5] for column in columns], len(columns))
    family = Family(triangle + np.tril(triangle, -1).T,
                    dense([row[4] for row in rows], len(columns)), [])
    sides = [column[2:4] for column in columns] + [row[1:3] for row in rows]
    column_at = {column[0]: j for j, column in enumerate(columns)}
    row_at = {row[0]: len(columns) + i for i, row in enumerate(rows)}
    for line in csv.DictReader(table.read_text().splitlines()):
        cost = np.array([float(column[1]) for column in columns])
        lower = np.array([-NO_LIMIT if low is None else low for low, _ in sides])
        upper = np.array([NO_LIMIT if high is None else high for _, high in sides])
        for header, cell in line.items():
            kind, name = header.split(":", 1)
            k = (column_at if kind in ("cost", "lower", "upper") else row_at)[name]
            if kind == "cost":
                cost[k] = float(cell)
            if kind in ("lower", "min") or (kind == "rhs" and sides[k][0] is not None):
                lower[k] = float(cell)
            if kind in ("upper", "max") or (kind == "rhs" and sides[k][1] is not None):
                upper[k] = float(cell)
        family.instances.append((cost, lower, upper))
    return family


def daqp_pass(family: Family, with_setup: bool = False) -> list[tuple[float, float]]:
    """Each instance's time by the solver's own clock, and its objective."""
    results = []
    duals = np.zeros(len(family.instances[0][1]))
    for cost, lower, upper in family.instances:
        x, _, _, info = daqp.solve(family.hessian, cost, family.matrix, upper, lower,
                                   np.zeros(len(upper), dtype=np.int32), dual_start=duals)
        duals = np.array(info["lam"])
        seconds = info["solve_time"] + (info["setup_time"] if with_setup else 0)
        results.append((seconds, x @ family.hessian @ x / 2 + cost @ x))
    return results


def osqp_pass(family: Family, tolerance: float) -> list[tuple[float, float]]:
    cost, lower, upper = family.instances[0]
    matrix = np.vstack([np.eye(len(cost)), family.matrix])
    solver = osqp.OSQP()
    solver.setup(scipy.sparse.csc_matrix(np.triu(family.hessian)), cost,
                 scipy.sparse.csc_matrix(matrix), lower, upper,
                 verbose=False, eps_abs=tolerance, eps_rel=tolerance)
    results = []
    for cost, lower, upper in family.instances:
        solver.update(q=cost, l=lower, u=upper)
        answer = solver.solve(raise_error=False)
        results.append((answer.info.solve_time, answer.info.obj_val))
    return results


def print_row(stem: Path, solver: str, good: int, seconds: list[float]) -> None:
    print(f"| {stem.name} | {solver} | {good} of {len(seconds)} "
          f"| {1e6 * statistics.median(seconds):.3g} | {1e6 * max(seconds):.3g} |", flush=True)


def split_lines(table: Path, folder: Path) -> tuple[Path, Path]:
    """Writes the even lines and the odd ones as two tables. The header is line 1."""
    header, *lines = table.read_text().splitlines(keepends=True)
    even, odd = folder / "even.csv", folder / "odd.csv"
    even.write_text(header + "".join(lines[0::2]))
    odd.write_text(header + "".join(lines[1::2]))
    return even, odd


def compare(program: str, stem: Path, folder: Path) -> None:
    seen, unseen = split_lines(stem.with_suffix(".csv"), folder)
    netlist = folder / "family.cir"
    simulate = (program, "simulate", netlist, "--engine", "native")
    for parts in ("op27", "opa4350", "generic"):
        run(program, "compile", stem.with_suffix(".qps"), "--family", seen, "--parts", parts,
            "--accuracy", ACCURACY, "-o", netlist)
        start = time.perf_counter()
        found = json.loads(run(*simulate, "--instances", unseen, "--json"))
        whole = time.perf_counter() - start
        lines = found["instances"]
        size = f"{found['circuit']['opamps']} op-amps, {found.get('power') or 0:.3g} W"
        print_row(stem, f"{found['topology']}, {parts}: {size}", lines["optimal"],
                  [line["settling_time"] or 0 for line in lines["results"]])

    optima = [line["reference_objective"] for line in lines["results"]]
    family = read_family(netlist, unseen)

    def count_good(results: list[tuple[float, float]]) -> int:
        return sum(abs(found - best) <= ACCURACY * max(abs(best), 1e-6)
                   for (_, found), best in zip(results, optima))

    # OSQP gets the loosest tolerance at which it is as accurate as the circuit must be.
    tolerance = next((own for own in OSQP_TOLERANCES
                      if count_good(osqp_pass(family, own)) == len(optima)), OSQP_TOLERANCES[-1])
    solvers: dict[str, Callable[[], list[tuple[float, float]]]] = {
        "DAQP, after set-up": lambda: daqp_pass(family),
        "DAQP, with set-up": lambda: daqp_pass(family, with_setup=True),
        f"OSQP at {tolerance:g}": lambda: osqp_pass(family, tolerance)}
    for name, solve in solvers.items():
        passes = [solve() for _ in range(PASSES)]
        print_row(stem, name, count_good(passes[0]), [min(each)[0] for each in zip(*passes)])

    start = time.perf_counter()
    for _ in range(PASSES):
        run(*simulate)
    single = (time.perf_counter() - start) / PASSES
    print(f"Simulating {stem.name}'s odd lines takes as long as {whole / single:.0f} single runs.",
          file=sys.stderr)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    print("| family | solver | within 1% | median (us) | worst (us) |")
    print("| --- | --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        for stem in sys.argv[2:]:
            compare(sys.argv[1], Path(stem), Path(folder))


if __name__ == "__main__":
    main()
