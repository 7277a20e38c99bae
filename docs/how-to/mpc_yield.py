"""How cheap may the resistors of a small predictive controller be, with and without refinement?

usage: python3 mpc_yield.py [PICTURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import lpcircuit

STEPS = 4
TOLERANCES = [1e-4, 1e-3, 1e-2]
BOARDS = 20

# A mass that is pushed by a limited force. Its state is a position and a speed.
A = np.array([[1.0, 0.5], [0.0, 1.0]])
B = np.array([0.125, 0.5])

# The states over the horizon are free_motion @ start + response @ forces.
free_motion = np.vstack([np.linalg.matrix_power(A, k + 1) for k in range(STEPS)])
response = np.zeros((2 * STEPS, STEPS))
for k in range(STEPS):
    for j in range(k + 1):
        response[2 * k:2 * k + 2, j] = np.linalg.matrix_power(A, k - j) @ B

# The start changes the cost only, so one circuit with live costs serves every start.
starts = np.random.default_rng(1).uniform(-2, 2, size=(24, 2))
costs = starts @ free_motion.T @ response
expected, unseen = costs[:20], costs[20:]
problem = lpcircuit.Problem(P=response.T @ response + 0.5 * np.eye(STEPS), q=costs[0], lb=-1, ub=1)

figure = Figure()
axes = figure.subplots()
for label, rounds in [("plain", None), ("refined", 20)]:
    design = lpcircuit.compile(problem, topology="primal-dual", family={"q": expected},
                               refine=rounds)
    yields = [lpcircuit.monte_carlo(design, BOARDS, resistor_tolerance=tolerance,
                                    instances={"q": unseen}, audit=0).yield_
              for tolerance in TOLERANCES]
    print(label, *yields)
    axes.semilogx(100 * np.array(TOLERANCES), 100 * np.array(yields), "o-", label=label)
axes.set(xlabel="resistor tolerance (%)", ylabel="boards that solve every start (%)")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "yield.png")
