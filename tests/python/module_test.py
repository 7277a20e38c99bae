import json
import multiprocessing
import os
import pickle
import re
import runpy
import signal
import subprocess
import sys
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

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


def test_the_scripts_from_the_field_run(problems, monkeypatch):
    monkeypatch.setenv("LPCIRCUIT", str(lpcircuit._program.PROGRAM))
    scripts = sorted((problems / "field/python").glob("*.py"))
    assert scripts
    for script in scripts:
        runpy.run_path(str(script), run_name="__main__")


def test_arrays_may_be_empty_rounded_or_hold_none():
    for empty in ([], [[]], np.zeros((0, 0)), np.zeros((0, 2)), scipy.sparse.csr_matrix((0, 2))):
        assert lpcircuit.Problem(q=[1, 1], G=empty, h=[], A=empty).rows == []
    arrays = lpcircuit.Problem(q=[1, 1], G=np.eye(2), h=[None, 1], lb=[0, None],
                               ub=(None, 2)).arrays()
    assert [arrays[key].tolist() for key in ("h", "lb", "ub")] == [
        [np.inf, 1], [0, -np.inf], [np.inf, 2]]
    with pytest.raises(ValueError, match="^q holds None"):
        lpcircuit.Problem(q=[1, None])
    random = np.random.default_rng(1)
    for _ in range(20):
        root = np.float32(random.normal(size=(30, 8)) * 10 ** random.uniform(-3, 3, 8))
        P = root.T * np.float32(random.random(30)) @ root
        assert lpcircuit.Problem(P, np.ones(8)).arrays()["P"] == approx(P / 2 + P.T / 2)
    with pytest.raises(ValueError, match=r"P\[2, 1\]"):
        lpcircuit.Problem([[1e6, 0, 0], [0, 1, 0.5], [0, 0.51, 1]], np.ones(3))


# Without limits, x is (3, -3).
LOOSE = dict(P=np.eye(2), q=[-3, 3])


@pytest.mark.parametrize("key, tight, none, x", [
    ("h", [1], [np.inf], [1, -3]), ("ub", [1, np.inf], [np.inf, None], [1, -3]),
    ("lb", [-np.inf, -1], [-1e20, -np.inf], [3, -1])])
def test_each_instance_has_its_own_limits_or_none(key, tight, none, x):
    def problem(limits):
        return lpcircuit.Problem(**LOOSE, G=[[1, 0]] if key == "h" else None, **{key: limits})

    def solved(source, *lines, **options):
        found = lpcircuit.simulate(source, instances={key: lines}, engine="native", **options)
        assert (found.instances.status == "optimal").all()
        return found.instances.x

    free, mixed = np.array([[3, -3]] * 2), np.array([x, [3, -3]])
    assert solved(problem(tight), none, none) == approx(free, abs=1e-2)
    assert solved(problem(none), none, none) == approx(free, abs=1e-2)
    assert solved(problem(none), tight, none) == approx(mixed, abs=1e-2)
    assert solved(problem(none), none, none, family={key: [tight, none]}) == approx(free, abs=1e-2)
    design = lpcircuit.compile(problem(tight), family={key: [tight, none]})
    assert len(design.inputs) == 1 and solved(design, none, none) == approx(free, abs=1e-2)
    fixed = lpcircuit.compile(problem(tight), input={"cost:x1": (-4, -2)})
    with pytest.raises(lpcircuit.InputError, match="no live input"):
        solved(fixed, none)


@pytest.mark.filterwarnings("ignore")
def test_an_instance_without_an_optimizer_is_a_row_of_nan():
    design = lpcircuit.compile(lpcircuit.Problem(**QP), input={"g1": (0.1, 0.5)})
    found = lpcircuit.simulate(design, instances=[-1, 0.25]).instances
    assert found.status.tolist() == ["infeasible", "optimal"]
    assert found.x == approx(np.array([[np.nan] * 2, [0.25, 0.75]]), abs=1e-3, nan_ok=True)
    assert lpcircuit.simulate(design, instances=[-1, -2, -3]).instances.x.shape == (3, 2)
    study = lpcircuit.monte_carlo(design, 2, instances=[0.25, -1], audit=0, jobs=1)
    assert study.nominal.instances.x.shape == study.x.shape == (2, 2)


def test_a_column_of_remarks_draws_one_warning(tmp_path):
    (tmp_path / "t.csv").write_text("g1,note\n0.25,first try\n0.5,\n")
    problem = lpcircuit.Problem(**QP)
    for source in (problem, lpcircuit.compile(problem, input={"g1": (0.1, 0.5)})):
        with pytest.warns(lpcircuit.CircuitWarning, match=r"t.csv:1: column 2 \(note\)") as caught:
            assert lpcircuit.simulate(source, instances=tmp_path / "t.csv").instances.optimal == 2
        assert len(caught) == 1


def test_problems_results_and_errors_pass_between_processes(root):
    arrays = lpcircuit.Problem(**QP | dict(G=np.eye(2), h=[0.25, np.inf]))
    for problem in (arrays, lpcircuit.read(root / "netlists/wang.lp")):
        copy = pickle.loads(pickle.dumps(problem))
        assert (copy.columns, copy.rows) == (problem.columns, problem.rows)
        np.testing.assert_equal(copy.arrays(), problem.arrays())
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        design = pool.apply(lpcircuit.compile, [arrays], dict(input={"g1": (0.1, 0.5)}))
        result = pool.apply(lpcircuit.simulate, [design], dict(instances=[0.25]))
        study = pool.apply(lpcircuit.monte_carlo, [design, 2], dict(audit=0, jobs=1))
        loop = pool.apply(lpcircuit.control, [root / "netlists/first-order.toml"],
                          dict(controller="digital"))
        with pytest.raises(lpcircuit.InputError, match="absent.lp"):
            pool.apply(lpcircuit.read, ["absent.lp"])
        with pytest.raises(lpcircuit.SimulatorError):
            pool.apply(lpcircuit.simulate, [design], dict(timeout=1e-9))
    assert result.instances.x[0] == approx([0.25, 0.75], abs=1e-3) and result.parts == "generic"
    assert study.x.shape == (2, 2) and loop.status == "optimal"


def test_the_source_distribution_has_the_metadata_that_its_format_asks_for(root, tmp_path,
                                                                           monkeypatch):
    monkeypatch.chdir(root)
    name = runpy.run_path("cmake/wheel_backend.py")["build_sdist"](str(tmp_path))
    with tarfile.open(tmp_path / name) as archive:
        metadata = archive.extractfile(name.removesuffix(".tar.gz") + "/PKG-INFO")
        assert metadata.readline() == b"Metadata-Version: 2.2\n"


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
    children = Path(f"/proc/self/task/{os.getpid()}/children")
    before = children.read_text()  # multiprocessing may have left its resource tracker.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        lpcircuit.monte_carlo(design, 1_000_000, engine="ngspice")
    signal.signal(signal.SIGINT, handler)
    assert children.read_text() == before


def test_a_dictionary_of_arrays_is_a_control_file():
    task = {"plant": {"states": ["x"], "inputs": ["u"], "discrete": True, "A": np.eye(1),
                      "B": np.ones((1, 1)), "initial": np.array([1.0])},
            "limits": {"u": (-np.inf, 2)},
            "controller": {"step": 1e-3, "horizon": np.int64(3), "input_weights": [1],
                           "terminal_weights": "riccati"},
            "run": {"duration": 5e-3}}
    loop = lpcircuit.control(task, controller="digital")
    assert loop.signals["u"][0] == approx((1 - 5 ** 0.5) / 2)
    task["plant"]["B"] = np.ones((2, 1))
    with pytest.raises(lpcircuit.InputError, match="B"):
        lpcircuit.control(task)


def test_a_saved_design_a_loop_and_a_board(root, tmp_path):
    design = lpcircuit.compile(root / "netlists/wang.lp", parts="op27", input={"second": (2, 4)})
    design.save(tmp_path / "wang.cir")
    printed = command_line("simulate", tmp_path / "wang.cir")
    assert lpcircuit.simulate(design).x.tolist() == list(printed["x"].values())
    board = lpcircuit.board(design, tmp_path / "board")
    assert board.status == "optimal" and board.schematic.name == "wang.kicad_sch"
    assert board.schematic.is_file() and board.bom.is_file()
    assert [(pin["low"], pin["high"]) for pin in board.inputs] == [(2, 4)]
    assert board.monte_carlo["samples"] == 200 and 0 < board.yield_ <= 1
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


def test_progress_is_shown_or_handed_over(capsys):
    lines = []
    arguments = dict(samples=10, resistor_tolerance=0.05, audit=0)
    lpcircuit.monte_carlo(lpcircuit.Problem(**QP), progress=lines.append, **arguments)
    assert any("looking for remedies" in line for line in lines)
    lpcircuit.monte_carlo(lpcircuit.Problem(**QP), progress=False, **arguments)
    assert capsys.readouterr().err == ""
    lpcircuit.monte_carlo(lpcircuit.Problem(**QP), **arguments)
    assert "the yield is" in capsys.readouterr().err
