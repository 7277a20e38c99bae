"""Runs clang-tidy on each unit of a build, unless it has passed with the very same inputs.

usage: tidy.py BUILD_FOLDER JOBS [FILE...]. With files, only the units that hold one of them.
"""

import functools
import hashlib
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Compiler warnings are left to GCC. -H lists every file that is read.
TIDY = ["clang-tidy-16", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", "--extra-arg=-w",
        "--extra-arg=-H"]
INCLUDED = re.compile(r"^\.+ (.*)\n", re.MULTILINE)


@functools.cache
def file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest() if Path(path).is_file() else ""


class Unit:
    def __init__(self, build: Path, entry: dict[str, str], version: str) -> None:
        self.build = build
        self.file = entry["file"]
        self.joined = re.findall(r'#include "(/.*\.cpp)"', Path(self.file).read_text())
        self.settings = [version, *TIDY, entry["command"], file_digest(str(ROOT / ".clang-tidy"))]
        self.record = build / "tidy" / hashlib.sha256(self.file.encode()).hexdigest()

    def digest(self, inputs: list[str]) -> str:
        return hashlib.sha256(repr([self.settings, *map(file_digest, inputs)]).encode()).hexdigest()

    def has_passed(self) -> bool:
        digest, *inputs = self.record.read_text().split("\n") if self.record.exists() else [""]
        return digest == self.digest(inputs)

    def size(self) -> int:
        return sum(Path(file).stat().st_size for file in self.joined or [self.file])

    def check(self) -> bool:
        run = subprocess.run([*TIDY, "-p", str(self.build), self.file], capture_output=True,
                             text=True, errors="replace")
        if run.returncode != 0:
            print(run.stdout + INCLUDED.sub("", run.stderr), end="", flush=True)
            return False
        inputs = sorted({str(Path(self.build, file).resolve())
                         for file in [self.file, *INCLUDED.findall(run.stderr)]})
        self.record.parent.mkdir(exist_ok=True)
        self.record.write_text("\n".join([self.digest(inputs), *inputs]))
        return True


def main() -> int:
    build, jobs = Path(sys.argv[1]), int(sys.argv[2])
    wanted = {str(Path(file).resolve()) for file in sys.argv[3:]}
    # Read now, so that a file which is edited during the run does not count as checked.
    for folder in ("include", "src", "tests"):
        for path in (ROOT / folder).rglob("*.[ch]*"):
            file_digest(str(path))
    version = subprocess.check_output([TIDY[0], "--version"], text=True)
    entries = json.loads((build / "compile_commands.json").read_text())
    units = [Unit(build, entry, version) for entry in entries]
    # A header is checked through the units that include it, which the records know.
    if wanted and all(file.endswith(".cpp") for file in wanted):
        units = [unit for unit in units if wanted & {unit.file, *unit.joined}]
    stale = sorted((unit for unit in units if not unit.has_passed()), key=Unit.size, reverse=True)
    with ThreadPoolExecutor(jobs) as pool:
        passed = list(pool.map(Unit.check, stale))
    faulty = passed.count(False)
    print(f"clang-tidy: {len(units)} units, {len(stale)} checked, {faulty} with faults")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
