"""Sets the digital loop's time for a solution beside that of DAQP, with its set-up.

usage: digital_loop.py PROGRAM CONTROL_FILE...

DAQP gets the same ticks, each from the multipliers of the last. Its problem has the inputs alone
as columns, and hard limits. This needs what families.py needs.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg

from families import NO_LIMIT, PASSES, Family, daqp_pass, read_family, records, run


def condensed(family: Family, names: list[str]) -> Family:
    """Drops the excesses over soft limits, and solves the equalities for the states and errors."""
    count = len(names)
    _, lower, upper = family.instances[0]
    is_equality = lower[count:] == upper[count:]
    kept = np.array([not name.endswith(".excess") for name in names])
    equalities = family.matrix[is_equality][:, kept]
    is_input = np.ones(kept.sum(), dtype=bool)
    for row in equalities:  # Each brings in one new column, which is its last.
        is_input[np.flatnonzero(row)[-1]] = False
    basis = np.eye(len(is_input))[:, is_input]
    basis[~is_input] = -scipy.linalg.solve(equalities[:, ~is_input], equalities[:, is_input])
    hessian, rows = family.hessian[kept][:, kept], family.matrix[~is_equality][:, kept]
    dense = Family(basis.T @ hessian @ basis, rows @ basis, [])
    for cost, lower, upper in family.instances:
        start = np.zeros(len(is_input))
        start[~is_input] = scipy.linalg.solve(equalities[:, ~is_input], lower[count:][is_equality])
        low, high = (np.concatenate([side[:count][kept][is_input],
                                     side[count:][~is_equality] - rows @ start]).clip(
                                         -NO_LIMIT, NO_LIMIT) for side in (lower, upper))
        dense.instances.append((basis.T @ (cost[kept] + hessian @ start), low, high))
    return dense


def compare(program: str, file: str, folder: Path) -> None:
    problem, table, netlist = folder / "plan.qps", folder / "ticks.csv", folder / "plan.cir"
    loop = (program, "control", file, "--controller", "digital", "--json")
    run(*loop, "--problem", problem, "--write-instances", table)
    ours = min(json.loads(run(*loop))["digital"]["seconds"] for _ in range(PASSES))
    run(program, "compile", problem, "--topology", "primal-dual", "-o", netlist)
    names = [column[0] for column in records(netlist, "column")]
    family = condensed(read_family(netlist, table), names)
    passes = [daqp_pass(family, with_setup=True) for _ in range(PASSES)]
    theirs = statistics.mean(min(each)[0] for each in zip(*passes))
    print(f"| {Path(file).stem} | {1e6 * ours:.3g} | {1e6 * theirs:.3g} | {ours / theirs:.2g} |",
          flush=True)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    print("| plant | digital loop (us) | DAQP (us) | ratio |\n| --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        for file in sys.argv[2:]:
            compare(sys.argv[1], file, Path(folder))


if __name__ == "__main__":
    main()
