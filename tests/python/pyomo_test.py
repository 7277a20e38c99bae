"""Against the real Pyomo, HiGHS and Ipopt. Debian has no Pyomo, so the tests skip without it."""

import shutil

import pytest
from pytest import approx

try:
    import pyomo.environ as pyo
except ImportError:
    pyo = None

pytestmark = pytest.mark.skipif(not pyo or not shutil.which("lpcircuit"),
                                reason="needs Pyomo, and lpcircuit on the PATH")


def model(objective, maximize, *rows):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["first one", 2], bounds=(0.1, 10), initialize=1)
    x, y = m.x.values()
    m.shared = pyo.Expression(expr=objective(x, y))
    m.objective = pyo.Objective(expr=m.shared, sense=pyo.maximize if maximize else pyo.minimize)
    m.rows = pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(x, y))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def lp():
    return model(lambda x, y: -3 * x - 2 * y, False, lambda x, y: x + y <= 4,
                 lambda x, y: (-1, x - 2 * y, 1), lambda x, y: x + 3 * y >= 1)


def qp():
    return model(lambda x, y: 7 - (x - 3) ** 2 - 2 * (y - 2) ** 2 + x * y, True,
                 lambda x, y: x + y <= 3, lambda x, y: x - y == 0.5)


def nonlinear():
    return model(lambda x, y: pyo.exp(x / 2) - 3 * pyo.log(x) - 2 * pyo.sqrt(y) - y, False,
                 lambda x, y: x * x + y * y <= 4)


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("build, other", [(lp, "appsi_highs"), (qp, "ipopt"), (nonlinear, "ipopt")])
def test_values_and_duals_are_another_solvers(build, other, labels):
    ours, theirs = build(), build()
    results = pyo.SolverFactory("asl:lpcircuit").solve(ours, symbolic_solver_labels=labels)
    assert pyo.check_optimal_termination(results)
    pyo.SolverFactory(other).solve(theirs)
    assert ours.x.extract_values() == approx(theirs.x.extract_values(), abs=5e-3)
    assert pyo.value(ours.objective) == approx(pyo.value(theirs.objective), rel=1e-3)
    duals = [[m.dual[row] for row in m.rows.values()] for m in (ours, theirs)]
    assert duals[0] == approx(duals[1], rel=1e-2, abs=1e-3)


def test_only_an_optimal_circuit_is_solved():
    solver = pyo.SolverFactory("asl:lpcircuit")
    impossible = model(lambda x, y: x, False, lambda x, y: x + y <= 1, lambda x, y: x - y >= 2)
    results = solver.solve(impossible, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    results = solver.solve(lp(), options={"gain": 10}, load_solutions=False)
    assert results.solver.termination_condition != pyo.TerminationCondition.optimal
