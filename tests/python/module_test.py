import json
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from pytest import approx

import lpcircuit

QP = dict(P=[[2.0, 0.5], [0.5, 1.0]], q=[-3.0, -2.0], G=[[1.0, 0.0]], h=[0.25], A=[[1.0, 1.0]],
          b=[1.0], lb=[0.0, 0.0])


def command_line(*words):
    run = subprocess.run([sys.executable, "-m", "lpcircuit", *map(str, words), "--json"],
                         capture_output=True)
    return json.loads(run.stdout)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix, scipy.sparse.coo_array])
def test_arrays_give_the_optimizer_and_the_duals(form):
    problem = lpcircuit.Problem(**QP | {name: form(QP[name]) for name in "PGA"})
    result = lpcircuit.simulate(lpcircuit.compile(problem, topology="primal-dual", parts="op27"))
    assert result.status == "optimal"
    assert result.x == approx([0.25, 0.75], abs=1e-3)
    assert result.duals == approx([-1, -1.125], abs=1e-2)
    assert result.history[-1] == approx(result.x, abs=1e-3)
    assert result.parts == "op27"
    assert result._repr_html_().startswith("<iframe") and "<svg" in result.html


@pytest.mark.parametrize("name, value", [
    ("P", [[1, 1], [0, 1]]), ("P", scipy.sparse.csr_matrix([[1, 1], [0, 1]])), ("P", np.eye(3)),
    ("P", [[1, 0]]), ("q", None), ("q", [np.nan, 1]), ("q", [np.inf, 1]), ("q", np.eye(2)),
    ("q", [1j, 1]), ("G", [[1, 2, 3]]), ("G", scipy.sparse.csr_matrix([[np.nan, 1]])),
    ("G", None), ("h", None), ("h", [1, 2]), ("h", [-np.inf]), ("A", "text"), ("b", [np.inf]),
    ("lb", [0, 0, 0]), ("lb", np.inf), ("ub", [1, np.nan])])
def test_a_bad_array_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        lpcircuit.Problem(**QP | {name: value})


def test_bad_options_and_files_are_named(tmp_path):
    problem = lpcircuit.Problem(**QP)
    with pytest.raises(TypeError, match="'resistor_tolerence'"):
        lpcircuit.monte_carlo(problem, resistor_tolerence=0.01)
    with pytest.raises(ValueError, match="full_scale"):
        lpcircuit.compile(problem, full_scale="high")
    with pytest.raises(ValueError, match=r"family\['q'\]"):
        lpcircuit.compile(problem, family={"q": np.ones((4, 3))})
    (tmp_path / "bad.lp").write_text("Minimize\n x\nSubject To\n c: x >= >= 1\nEnd\n")
    with pytest.raises(lpcircuit.InputError, match="bad.lp:4"):
        lpcircuit.read(tmp_path / "bad.lp")


def test_random_arrays_come_back_from_their_file(tmp_path):
    random = np.random.default_rng(1)
    for _ in range(30):
        size, rows = random.integers(1, 6, 2)
        G, A, root = (random.normal(size=(rows, size)) * (random.random((rows, size)) < 0.6)
                      for _ in range(3))
        arrays = dict(P=root.T @ root, q=random.normal(size=size), G=G, h=random.normal(size=rows),
                      A=A, b=random.normal(size=rows), lb=random.choice([-np.inf, -2, 0], size),
                      ub=random.choice([np.inf, -1, 0, 3], size))
        (tmp_path / "p.qps").write_bytes(lpcircuit.Problem(**arrays)._files["problem.qps"])
        for name, values in lpcircuit.read(tmp_path / "p.qps").arrays().items():
            assert values == approx(arrays[name], rel=1e-15), name


@pytest.mark.filterwarnings("error")
def test_solve_qp_has_free_variables_and_no_answer_unless_optimal():
    x = lpcircuit.solve_qp(np.eye(2), np.array([1.0, 2.0]), np.eye(2), np.array([np.inf, -3]))
    assert x == approx([-1, -3], abs=1e-2)
    with pytest.warns(lpcircuit.CircuitWarning, match="infeasible"):
        assert lpcircuit.solve_qp(None, [1.0], lb=[0.0], ub=[-1.0]) is None
    with pytest.warns(lpcircuit.CircuitWarning, match="inaccurate|saturated"):
        assert lpcircuit.solve_qp(**QP, gain=10) is None
    design = lpcircuit.compile(lpcircuit.Problem(q=[1.0]))
    assert design.netlist is None and lpcircuit.simulate(design).status == "unbounded"


def test_a_family_from_arrays_is_that_of_the_command_line(problems):
    folder = problems / "families"
    lines = np.loadtxt(folder / "walk.csv", delimiter=",", skiprows=1)
    problem = lpcircuit.Problem(**lpcircuit.read(folder / "walk.qps").arrays())
    design = lpcircuit.compile(problem, family={"q": lines[:, :16], "h": lines[:, 16:]})
    found = lpcircuit.simulate(design, instances=lines, engine="native").instances
    assert (found.status == "optimal").all()
    optima = np.loadtxt(folder / "walk.optima.csv", delimiter=",", skiprows=1)
    assert found.objective == approx(optima[:, 0], rel=1e-3)
    printed = command_line("simulate", folder / "walk.qps", "--instances", folder / "walk.csv",
                           "--engine", "native")["instances"]["results"]
    assert found.x == approx(np.array([list(line["x"].values()) for line in printed]), abs=1e-9)


def test_studies_in_two_threads_are_those_run_alone():
    design = lpcircuit.compile(lpcircuit.Problem(**QP))

    def study(seed):
        return lpcircuit.monte_carlo(design, 12, seed=seed, resistor_tolerance=0.001,
                                     engine="ngspice")

    np.linalg.svd(np.random.default_rng(1).normal(size=(300, 300)))
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(study, [1, 2]))
    for seed, found in zip([1, 2], together):
        assert found.x.shape == (12, 2) and (found.x == study(seed).x).all()
        assert found.yield_ == approx(np.mean(found.status == "optimal"))
    assert (together[0].x != together[1].x).all()


def test_an_interrupt_stops_a_long_study_and_its_process():
    design = lpcircuit.compile(lpcircuit.Problem(**QP))
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        lpcircuit.monte_carlo(design, 1_000_000, engine="ngspice")
    signal.signal(signal.SIGINT, handler)
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


def test_a_saved_design_a_loop_and_a_board(root, tmp_path):
    design = lpcircuit.compile(root / "netlists/wang.lp", parts="op27", input={"second": (2, 4)})
    design.save(tmp_path / "wang.cir")
    printed = command_line("simulate", tmp_path / "wang.cir")
    assert lpcircuit.simulate(design).x.tolist() == list(printed["x"].values())
    board = lpcircuit.board(design, tmp_path / "board")
    assert board.status == "optimal" and board.schematic.name == "wang.kicad_sch"
    assert board.schematic.is_file() and board.bom.is_file()
    loop = lpcircuit.control(root / "netlists/first-order.toml", controller="digital")
    assert loop.signals["x"].shape == loop.time.shape and loop.signals["x"][-1] == approx(1)


def test_the_example_plots_what_refinement_gains(root, tmp_path):
    printed = subprocess.check_output(
        [sys.executable, root / "docs/how-to/mpc_yield.py", tmp_path / "yield.png"], text=True)
    plain, refined = ([float(word) for word in line.split()[1:]] for line in printed.splitlines())
    assert plain[0] > 0.9 and plain[-1] < 0.5 and refined[-1] > 0.9
    assert (tmp_path / "yield.png").read_bytes().startswith(b"\x89PNG")


def test_the_manuals_code_runs(root, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (root / "docs/how-to/python.md").read_text(), re.S)
    exec("".join(blocks), {})
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("optimal") and lines[-1] == "10 (10, 2)"


def test_an_installed_module_finds_its_program(tmp_path):
    build = os.path.join(os.path.dirname(lpcircuit.__file__), "../..")
    subprocess.run(["cmake", "--install", build, "--prefix", tmp_path], check=True)
    (folder,) = tmp_path.glob("lib/python3.*/site-packages")
    script = "import lpcircuit; print(lpcircuit.__file__, *lpcircuit.solve_qp([[1]], [-2]))"
    file, x = subprocess.check_output([sys.executable, "-c", script], text=True,
                                      env=os.environ | {"PYTHONPATH": str(folder)}).split()
    assert file.startswith(str(folder)) and float(x) == approx(2, abs=1e-2)
