"""Control tasks as dictionaries."""

import re

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from pytest import approx

import lpcircuit


def cart(**tables):
    task = {"plant": {"states": ["p", "v"], "inputs": ["u"], "A": [[0, 1], [0, -0.5]],
                      "B": [[0], [1]], "outputs": ["y"], "C": [[1, 0.5]], "initial": [1, 0]},
            "limits": {"u": (-1, np.inf), "v": (-np.inf, 0.6)},
            "controller": {"clocked": True, "step": 0.2, "horizon": 4, "state_weights": [1, 0.1],
                           "input_weights": [0.1]},
            "reference": {"p": 2},
            "run": {"duration": 1}}
    return {name: task.get(name, {}) | tables.get(name, {}) for name in task | tables}


def at_ticks(loop, names):
    return np.array([loop.signals[name][::40] for name in names]).T


def least_squares_loop(A, B, C, weights, goal, start, horizon, ticks):
    """Each plan without limits, from the stacked residuals that its cost is the square of."""
    roots = {}
    for key, matrix in weights.items():
        values, vectors = np.linalg.eigh(matrix)
        roots[key] = (vectors * np.sqrt(values.clip(0))).T

    def residuals(plan, x, before):
        for step, u in enumerate(plan.reshape(horizon, -1), 1):
            x = A @ x + B @ u
            yield from roots["terminal" if step == horizon else "state"] @ (x - goal)
            yield from roots["output"] @ C @ x
            yield from roots["input"] @ u
            yield from roots["move"] @ (u - before)
            before = u

    states, u = [start], np.zeros(B.shape[1])
    units = np.eye(horizon * len(u))
    for _ in range(ticks):
        free, *moved = (np.array([*residuals(plan, states[-1], u)])
                        for plan in (0 * units[0], *units))
        u = np.linalg.lstsq((moved - free).T, -free, rcond=None)[0][:len(u)]
        states.append(A @ states[-1] + B @ u)
    return np.array(states)


@pytest.mark.parametrize("seed", range(8))
def test_full_matrices_of_weights_give_the_loop_of_least_squares(seed):
    random = np.random.default_rng(seed)
    A, B, C = (random.normal(size=shape) for shape in ((3, 3), (3, 2), (2, 3)))
    # The unstable plants keep their future states as columns.
    A *= (2.1 if seed >= 6 else 0.9) / np.abs(np.linalg.eigvals(A)).max()
    shapes = dict(state=(3, 2), terminal=(3, 3), input=(2, 2), move=(2, 1), output=(2, 2))
    factors = {key: random.normal(size=shape) for key, shape in shapes.items()}
    weights = {key: factor @ factor.T for key, factor in factors.items()}
    keys = {f"{key}_weights": matrix for key, matrix in weights.items()}
    if seed % 2:
        keys["terminal_weights"] = "riccati"
        weights["terminal"] = scipy.linalg.solve_discrete_are(A, B, weights["state"],
                                                              weights["input"])
    goal, start = random.normal(size=(2, 3))
    task = {"plant": {"states": list("abc"), "inputs": list("uv"), "outputs": list("yz"),
                      "discrete": True, "A": A, "B": B, "C": C, "initial": start},
            "controller": {"step": 1, "horizon": 4, **keys},
            "reference": dict(zip("abc", goal)), "run": {"duration": 6}}
    expected = least_squares_loop(A, B, C, weights, goal, start, 4, 6)
    loop = lpcircuit.control(task, controller="digital")
    assert at_ticks(loop, "abc") == approx(expected, abs=1e-6)
    if seed == 0:
        circuit = lpcircuit.control(task, jobs=1)
        assert circuit.status == "optimal"
        assert at_ticks(circuit, "abc") == approx(expected, abs=0.02 * np.ptp(expected))


@pytest.mark.parametrize("tables", [
    dict(plant=dict(initial=np.array([[1], [0]]), B=np.array([0, 1]), C=[1, 0.5])),
    dict(controller=dict(state_weights=np.array([[1], [0.1]]), input_weights=0.1)),
    dict(controller=dict(state_weights=np.diag([1, 0.1]), input_weights=0.1 * np.eye(1))),
    dict(limits=dict(u=(-1, None), v=np.array([[None], [0.6]]), y=(None, None), p=None)),
    dict(plant=dict(initial=[[1, 0]]), reference=dict(p=np.array([2])))])
def test_other_shapes_give_the_same_loop(tables):
    plain, other = (lpcircuit.control(task, controller="digital")
                    for task in (cart(), cart(**tables)))
    np.testing.assert_equal(other.signals, plain.signals)


def test_a_loop_has_a_yield():
    loop = lpcircuit.control(cart(), monte_carlo=2, jobs=1)
    assert loop.yield_ == loop.monte_carlo["yield"] == 1
    assert lpcircuit.control(cart(), controller="digital").yield_ is None


def test_messages_name_the_argument_and_no_temporary_file():
    problem = lpcircuit.Problem(np.eye(2), [1, 1], [[1, 1]], [1])
    design = lpcircuit.compile(problem, input={"g1": (0, 2)})
    for start, call in {
            "controller.horizon: ": lambda: lpcircuit.control(cart(controller=dict(horizon=0))),
            "move_limits.u: the moves of u start from zero": lambda: lpcircuit.control(
                cart(limits=dict(u=(2, 3)), move_limits=dict(u=(-1, 1)))),
            "the task: there is no [plant]": lambda: lpcircuit.control({}),
            "the problem: ": lambda: lpcircuit.compile(problem, topology="threshold"),
            "the design: ": lambda: lpcircuit.control(design),
            "family: ": lambda: lpcircuit.compile(problem, family={"cost:x9": [1, 2]})}.items():
        with pytest.raises(lpcircuit.InputError, match="^" + re.escape(start)) as caught:
            call()
        assert not re.search(r"\.(toml|qps|cir)\b", str(caught.value))
    task = cart(plant=dict(outputs=['"y"']), reference={'"y"': 1})
    with pytest.warns(lpcircuit.CircuitWarning, match='^reference."y": "y" has no weight'):
        assert "task.toml:" not in lpcircuit.control(task, controller="digital").html


def test_a_plant_may_be_a_state_space_object():
    task = cart()
    a, b, c = (task["plant"][key] for key in "ABC")
    names = {key: task["plant"][key] for key in ("states", "inputs", "outputs", "initial")}
    expected = lpcircuit.control(task, controller="digital").signals["p"]
    system = scipy.signal.StateSpace(a, b, c, [[0]])
    loop = lpcircuit.control(task | {"plant": {"system": system, **names}}, controller="digital")
    assert loop.signals["p"] == approx(expected)

    bare = {"plant": system.to_discrete(0.2), "controller": {"horizon": 4},
            "reference": {"x1": 1}, "run": {"duration": 4}}
    assert lpcircuit.control(bare, controller="digital").signals["x1"][-1] == approx(1, abs=0.1)
    with pytest.raises(ValueError, match="dt is 0.2"):
        lpcircuit.control(bare | {"controller": {"horizon": 4, "step": 0.1}})
    with pytest.raises(ValueError, match="D must be zero"):
        lpcircuit.control(bare | {"plant": scipy.signal.StateSpace(a, b, c, [[1]])})


def test_an_observer_and_a_world_are_dictionaries():
    task = cart(plant={"measured": ["p"], "initial": [0, 0]},
                observer={"process_noise": {"v": 0.1}, "sensor_noise": {"p": np.float64(0.01)}},
                world={"dynamics": ["v", "u/m - 0.5*v"], "parameters": {"m": (1, 1.4)}})
    speed = lpcircuit.control(task, controller="digital").json["estimates"]["v"]
    assert speed["estimate"] == approx(speed["true"], abs=0.2)
    assert speed["estimate"] != speed["true"]
