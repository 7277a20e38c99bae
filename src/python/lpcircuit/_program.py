"""Runs the program, in a process of its own.

It forks simulators and calls solvers that are not safe beside a host's threads. So it starts by
exec, and this thread only waits: without the interpreter's lock, and open to Ctrl-C.
"""

import json
import os
import re
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._core import InputError

Json = dict[str, Any]

BAD_INPUT, INTERRUPTED = 2, 130  # Exit codes.
PROGRESS = re.compile(r".*( s so far| s left|; looking for remedies)$")  # Of standard error.


class SimulatorError(RuntimeError):
    """The simulator failed, or passed its wall-clock limit."""


class CircuitWarning(UserWarning):
    """What the program prints as a warning."""


class Scratch:
    """The folder of a call's temporary files, which no message is to speak of."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # For each file that stands for an argument: its name, and then that of each line.
        self.names: dict[Path, list[str]] = {}

    def hidden(self, text: str, escape: Callable[[str], str] = str) -> str:
        """The text with those names, where it cites such a file, and without the folder."""
        for path, names in self.names.items():
            def name_of(found: re.Match[str]) -> str:
                line = int(found[1] or 0)
                return escape(names[line if line < len(names) else 0])

            # A path that ends a JSON text is a field's value, and cites nothing.
            text = re.sub(re.escape(str(path)) + r'(?!")(?::(\d+))?', name_of, text)
        return re.sub(re.escape(f"{self.folder}/") + "(in/)?", "", text)


def _find_program() -> Path:
    """A wheel and the build folder have it here. Otherwise this is PREFIX/lib/*/*/lpcircuit."""
    here = Path(__file__).resolve().parent
    bundled = here / "program"
    return bundled if bundled.exists() else here / "../../../../bin/lpcircuit"


PROGRAM = _find_program()


def options(command: str = "simulate") -> str:
    """The program's help for compile, simulate, control or board, with flags as keywords."""
    return _as_keywords(subprocess.check_output([PROGRAM, command, "--help"], text=True))


def run(command: str, file: Path, keywords: Mapping[str, Any], scratch: Scratch) -> Json:
    flags = [flag for key, value in keywords.items() if key != "progress"
             for flag in _flags(key, value)]
    progress = keywords.get("progress", True)
    output, log = scratch.folder / "printed.json", ""
    with output.open("wb") as sink, subprocess.Popen(
            [PROGRAM, command, file.absolute(), "--json", *flags], stdin=subprocess.DEVNULL,
            stdout=sink, stderr=subprocess.PIPE, encoding="utf-8", errors="replace") as process:
        try:
            for line in process.stderr or ():
                if not PROGRESS.match(line):
                    log += line
                elif callable(progress):
                    progress(_as_keywords(line.strip()))
                elif progress:
                    print(_as_keywords(line), end="", file=sys.stderr, flush=True)
            process.wait()
        finally:
            process.kill()  # Its workers die with it.
    printed = output.read_text("utf-8", "replace")
    if process.returncode in (INTERRUPTED, -signal.SIGINT):
        raise KeyboardInterrupt
    if not printed:
        raise _error_of(process.returncode, scratch.hidden(log))
    found: Json = json.loads(scratch.hidden(printed, lambda name: json.dumps(name)[1:-1]))
    for warning in found.get("warnings", []):
        warnings.warn(warning, CircuitWarning, stacklevel=4)
    return found


def _error_of(code: int, log: str) -> Exception:
    message = _as_keywords(log).strip().removeprefix("lpcircuit: ")
    if code != BAD_INPUT:
        return SimulatorError(message or f"the program ended with code {code}")
    unknown = re.search(r"not expected: (\w+)", message)
    if unknown:
        return TypeError(f"unexpected keyword {unknown[1]!r}: lpcircuit.options() lists them")
    return InputError(message)


def _as_keywords(text: str) -> str:
    return re.sub(r"(?<![\w-])--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), text)


def _flags(key: str, value: Any) -> Iterator[str]:
    flag = "--" + key.replace("_", "-")
    if isinstance(value, (bool, np.bool_)):
        yield from [flag] if value else []
    elif isinstance(value, Mapping):
        yield from (f"{flag}={name}={_text(each)}" for name, each in value.items())
    elif isinstance(value, list) and all(isinstance(each, str) for each in value):
        yield from (f"{flag}={each}" for each in value)
    elif value is not None:
        yield f"{flag}={_text(value)}"


def _text(value: Any) -> str:
    if isinstance(value, (tuple, list, np.ndarray)):
        return ":".join(map(_text, value))
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
