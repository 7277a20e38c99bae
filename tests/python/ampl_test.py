""".nl files and the AMPL protocol, through the program."""

import os
import random
import struct
import subprocess

import numpy as np
import pytest
from pytest import approx

import lpcircuit
from lpcircuit._program import PROGRAM

HEADER = """3 1 1 0\t# problem
 2 1 1 0 0
 0 1
 0 0
 0 2 0
 0 0 1 1
 0 0 0 0 0
 2 2
 0 0
 0 0 0 0 1
"""
# Maximize 5 - v^2 - y^2 + 4 y, where v = x - 3, with x + y <= 3 and x >= 0.
BODY = [("S", 0, 1, "priority"), ("", 0, -1), ("C", 0), ("n", 0.0),
        ("V", 2, 1, 2), ("", 0, 1.0), ("n", -3.0),
        ("O", 0, 1), ("o", 54), ("", 3), ("l", 5), ("o", 16), ("o", 5), ("v", 2), ("n", 2.0),
        ("o", 2), ("o", 16), ("v", 1), ("v", 1),
        ("d", 1), ("", 0, 1.0), ("x", 1), ("", 0, 1.0), ("r",), ("1", 3.0), ("b",), ("2", 0.0),
        ("3",), ("k", 1), ("", 1), ("J", 0, 2), ("", 0, 1.0), ("", 1, 1.0),
        ("G", 0, 2), ("", 0, 0.0), ("", 1, 4.0)]
TEXT = "g" + HEADER + "".join(key + " ".join(map(str, rest)) + "\n" for key, *rest in BODY)


def packed(field):
    if isinstance(field, str):
        return packed(len(field)) + field.encode()
    return struct.pack("<i" if isinstance(field, int) else "<d", field)


BINARY = b"b" + HEADER.encode() + b"".join(
    key.encode() + b"".join(map(packed, rest)) for key, *rest in BODY)


def solve(folder, content, *options, environment=""):
    (folder / "m.nl").write_bytes(content if isinstance(content, bytes) else content.encode())
    run = subprocess.run([PROGRAM, "m", "-AMPL", *options], cwd=folder, capture_output=True,
                         text=True, env=os.environ | {"lpcircuit_options": environment})
    solution = folder / "m.sol"
    return run, solution.read_text().split("Options")[1].split() if solution.exists() else None


@pytest.mark.parametrize("content", [TEXT, TEXT.replace("\n", "\r\n"), BINARY],
                         ids=["text", "windows", "binary"])
def test_the_solution_has_duals_values_and_a_code(tmp_path, content):
    run, words = solve(tmp_path, content)
    assert run.returncode == 0, run.stderr
    assert words[:8] == "3 1 1 0 1 1 2 2".split() and words[-3:] == ["objno", "0", "0"]
    assert [float(word) for word in words[8:-3]] == approx([2, 2, 1], abs=1e-2)


@pytest.mark.parametrize("content, options, environment, code", [
    (TEXT.replace("\n3\nk", "\n24\nk"), [], "", "200"),
    (TEXT, ["gain=30"], "", "400"),
    (TEXT, [], "topology = 'primal-dual' gain=30", "400"),
    (TEXT, ["gain=1e6", "wantsol=1"], "gain=30", "0"),
    (TEXT, [], "relax gain 30 topology primal-dual", "400"),
    (TEXT, ["relax", "0", "gain", "30"], "", "400"),
    (TEXT, ["gain 1e6", "wantsol", "1", "parts", "=", "generic"], "gain 30 relax", "0"),
    (TEXT, ["time_limit=1ps"], "", "402")])
def test_only_optimal_is_solved(tmp_path, content, options, environment, code):
    run, words = solve(tmp_path, content, *options, environment=environment)
    assert run.returncode == 0 and words[-1] == code


@pytest.mark.parametrize("old, new, message", [
    ("o16", "o15", "m.nl:22: no circuit has the operator 'abs'"),
    ("priority", "sosno", "m.nl:11: no circuit takes special ordered sets"),
    ("v2", "v3", "m.nl:24: a variable's index is 3"),
    (" 0 1\n", " 0 1 0 1\n", "m.nl:3: no circuit takes complementarity"),
    ("r\n13.0", "r\n5 1 1", "no circuit takes complementarity"),
    (" 0 0 0 0 0", " 0 1 0 0 0", "integer")])
def test_a_model_that_no_circuit_takes_is_refused(tmp_path, old, new, message):
    run, words = solve(tmp_path, TEXT.replace(old, new, 1))
    assert run.returncode == 2 and words is None and message in run.stderr


@pytest.mark.parametrize("opcode, value", [(37, 0.462117), (38, 0.546302), (39, 0.707107),
                                           (40, 0.521095), (41, 0.479426), (42, -0.30103),
                                           (43, -0.693147), (44, 1.648721), (45, 1.127626),
                                           (46, 0.877583)])
def test_each_function_has_its_value(tmp_path, opcode, value):
    (tmp_path / "m.nl").write_text(TEXT.replace("C0\nn0.0", f"C0\no{opcode}\nn0.5"))
    assert lpcircuit.read(tmp_path / "m.nl").arrays()["h"] == approx([3 - value], abs=1e-6)


@pytest.mark.parametrize("segment", ["J0 1\n0 1", "G0 1\n0 1", "C0\nn0", "O0 0\nn0", "V2 0 0\nn0",
                                     "r\n3", "b\n3\n3", "x1\n1 1", "d0", "k1\n1"])
def test_a_repeated_segment_is_refused(tmp_path, segment):
    (tmp_path / "m.nl").write_text(f"{TEXT}{segment}\n")
    line = TEXT.count("\n") + 1
    with pytest.raises(lpcircuit.InputError, match=f"m.nl:{line}: .*(twice|already)"):
        lpcircuit.read(tmp_path / "m.nl")


@pytest.mark.parametrize("start", ["J0 2\n", "G0 2\n", "V2 1 2\n", "x1\n"])
def test_a_repeated_entry_draws_a_warning(tmp_path, start):
    longer = {"J": "J0 3", "G": "G0 3", "V": "V2 2 2", "x": "x2"}[start[0]]
    run, words = solve(tmp_path, TEXT.replace(start, f"{longer}\n0 1\n"))
    assert "warning: variable 0 appears again" in run.stderr and words[-1] == "0"


def model(columns, objective, rows=(), definitions=(), bound="3"):
    """Of rows that are at most 1."""
    return "\n".join([
        f"g3 1 1 0\n{columns} {len(rows)} 1 0 0", *["0 0"] * 7, f"{len(definitions)} 0 0 0 0",
        *(f"V{columns + k} 0 0\n{text}" for k, text in enumerate(definitions)),
        *(f"C{i}\n{text}" for i, text in enumerate(rows)), f"O0 0\n{objective}",
        "r", *["1 1"] * len(rows), "b", *[bound] * columns, ""])


def running(size, step):
    """Definitions of which each is `step` of the one before and one more column."""
    return ["v0"] + [step.format(last=f"v{size + k - 1}", new=f"v{k}") for k in range(1, size)]


@pytest.mark.parametrize("step, rows, message", [
    ("o0\n{last}\n{new}", 0, "no such column"), ("o2\n{new}\n{last}", 0, "no such column"),
    ("o0\n{last}\no44\n{new}", 0, "no such column"), ("o0\n{last}\n{last}", 0, "operations"),
    ("o0\n{last}\n{new}", 16000, "operations"), ("o41\n{last}", 0, "levels")])
def test_defined_variables_take_linear_memory(tmp_path, step, rows, message):
    size = 16000
    uses = [f"v{size + i}" for i in range(rows)]
    (tmp_path / "m.nl").write_text(model(size, f"v{2 * size - 1}", uses, running(size, step)))
    # The unknown column ends the run once the file has been read.
    with subprocess.Popen([PROGRAM, "compile", "m.nl", "--input", "cost:none=0:1"], cwd=tmp_path,
                          stderr=subprocess.PIPE, text=True) as process:
        assert message in process.stderr.read()
        assert os.wait4(process.pid, 0)[2].ru_maxrss < 400_000  # Kilobytes.


def test_defined_variables_mean_what_they_stand_for(tmp_path):
    draw = random.Random(1)
    for _ in range(50):
        texts, values = [], list(np.eye(3))
        for _ in range(12):
            a, b, factor = draw.randrange(len(values)), draw.randrange(len(values)), draw.random()
            text, value = draw.choice([
                (f"v{a}", values[a]), (f"o0\nv{a}\nv{b}", values[a] + values[b]),
                (f"o1\nv{a}\nv{b}", values[a] - values[b]),
                (f"o2\nn{factor}\nv{a}", factor * values[a])])
            texts.append(text)
            values.append(value)
        (tmp_path / "m.nl").write_text(model(3, "o5\nv14\nn2", ["v12", "v13"], texts))
        arrays = lpcircuit.read(tmp_path / "m.nl").arrays()
        assert arrays["G"] == approx(np.array(values[12:14]))
        assert arrays["P"] == approx(2 * np.outer(values[14], values[14]))


# x / 2 - log(x) + y - 4 sqrt(y) is least at (2, 4), and not defined at the bounds of zero.
CURVED = model(2, "o54\n4\no2\nn0.5\nv0\no16\no43\nv0\nv1\no2\nn-4\no39\nv1", bound="2 0")
# log(x - y) needs a start for both.
APART = model(2, "o54\n3\no5\nv0\nn2\no5\nv1\nn2\no16\no43\no1\nv0\nv1")


@pytest.mark.parametrize("content, options, environment, x", [
    (CURVED, [], "", [2, 4]), (CURVED + "x2\n0 0\n1 0\n", [], "", [2, 4]),
    (CURVED, ["start=x1=3"], "start=x1=3", [2, 4]),
    (APART, ["start=x1=-1", "start", "x2=-2"], "gain=1e8", [0.5, -0.5]),
    (APART, ["start=x1=-1"], "gain=1e8 start x2=-2 start=x1=-3", [0.5, -0.5])],
    ids=["default", "zeros", "one", "two", "environment"])
def test_a_term_needs_no_value_at_the_default_start(tmp_path, content, options, environment, x):
    run, words = solve(tmp_path, content, *options, environment=environment)
    assert run.returncode == 0, run.stderr
    assert words[-1] == "0" and [float(word) for word in words[-5:-3]] == approx(x, abs=3e-2)


@pytest.mark.parametrize("content, options, message", [
    (APART, [], "no finite value at the start (x1 = 0, x2 = 0)"),
    (CURVED, ["start=x1=1", "start=x2=0"], "no finite slope at the start (x2 = 0)")],
    ids=["default", "given"])
def test_a_start_that_cannot_be_left_is_refused(tmp_path, content, options, message):
    run, _ = solve(tmp_path, content, *options)
    assert run.returncode == 2 and message in run.stderr and "--start" in run.stderr


def test_repeated_inputs_add_up(tmp_path):
    def sources(*options, environment=""):
        run, _ = solve(tmp_path, TEXT, *options, "bom=the parts.csv", environment=environment)
        assert run.returncode == 0, run.stderr
        return (tmp_path / "the parts.csv").read_text()

    both = sources("input=c1=2:4", "input=cost:x2=3:5")
    assert both not in (sources("input=c1=2:4"), sources("input=cost:x2=3:5"))
    assert sources("input=c1=2:4", "input=cost:x2=3:5", environment="input c1=0:9") == both


def test_names_come_from_the_files_beside_it(tmp_path):
    for suffix, text in {"nl": TEXT, "col": "x['a b']\ny\n", "row": "cap\nprofit\n"}.items():
        (tmp_path / f"m.{suffix}").write_text(text)
    result = lpcircuit.simulate(lpcircuit.compile(tmp_path / "m.nl"))
    assert list(result.json["x"]) == ["x['a b']", "y"] and list(result.json["duals"]) == ["cap"]
    assert result.objective == approx(7, rel=1e-3)


@pytest.mark.parametrize("whole", [TEXT.encode(), BINARY], ids=["text", "binary"])
def test_a_cut_file_is_refused_and_a_damaged_one_ends_no_process(tmp_path, whole):
    file = tmp_path / "m.nl"
    for length in range(len(whole) - 4):
        file.write_bytes(whole[:length])
        with pytest.raises(lpcircuit.InputError, match="m.nl"):
            lpcircuit.read(file)
    draw = random.Random(1)
    for _ in range(500):
        damaged = bytearray(whole)
        damaged[draw.randrange(len(whole))] = draw.choice(b"0159-onvCJ \n\0\xff")
        file.write_bytes(damaged)
        try:
            assert lpcircuit.read(file).columns
        except ValueError as error:
            assert "m.nl" in str(error)
