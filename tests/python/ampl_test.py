""".nl files and the AMPL protocol, through the program."""

import os
import random
import struct
import subprocess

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
    (TEXT, ["time_limit=1ps"], "", "402")])
def test_only_optimal_is_solved(tmp_path, content, options, environment, code):
    run, words = solve(tmp_path, content, *options, environment=environment)
    assert run.returncode == 0 and words[-1] == code


@pytest.mark.parametrize("old, new, message", [
    ("o16", "o15", "m.nl:22: no circuit has the operator 'abs'"),
    ("priority", "sosno", "m.nl:11: no circuit takes special ordered sets"),
    ("v2", "v3", "m.nl:24: a variable's index is 3"),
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
