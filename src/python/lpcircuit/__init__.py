"""Compile optimization problems to analog circuits, and simulate them.

>>> problem = lpcircuit.Problem(P=P, q=q, G=G, h=h)
>>> design = lpcircuit.compile(problem, topology="primal-dual", parts="op27")
>>> lpcircuit.simulate(design).x
>>> lpcircuit.monte_carlo(design, samples=200, resistor_tolerance=0.01).yield_

Keywords are the program's flags, with underscores. `print(lpcircuit.options("simulate"))` lists
them.
"""

from ._commands import board, compile, control, monte_carlo, simulate, solve_qp
from ._core import InputError, version as __version__
from ._problem import Problem, read
from ._program import CircuitWarning, SimulatorError, options
from ._results import Board, Design, Instances, Loop, Result, Study

__all__ = [
    "Board", "CircuitWarning", "Design", "InputError", "Instances", "Loop", "Problem", "Result",
    "SimulatorError", "Study", "__version__", "board", "compile", "control", "monte_carlo",
    "options", "read", "simulate", "solve_qp",
]
