"""Checks boards against KiCad itself and stock ngspice.

Usage: kicad_check.py PROGRAM [FILE [OPTIONS...]]. Without a file, it checks the examples.
"""

import array
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from loop_check import Json, Signals, join_plant, loop_distance

ROOT = Path(__file__).resolve().parents[2]
FOOTPRINTS = Path("/usr/share/kicad/footprints")
PROBLEMS = Path(os.environ.get("LPCIRCUIT_PROBLEMS", ROOT.parent / "shared/problems"))
ROUGH = ["--accuracy", "1e-2"]
QUADS = ["--parts", "opa4197"]
WALK = [f"{PROBLEMS}/families/walk.qps", "--family", f"{PROBLEMS}/families/walk.csv"]
EXAMPLES = [
    [f"{ROOT}/netlists/board.lp", "--topology", "resistive", "--parts", "op27", *ROUGH],
    [f"{ROOT}/netlists/portfolio.lp", *QUADS, *ROUGH],
    [f"{ROOT}/netlists/portfolio.lp", *QUADS, "--refine", "20"],
    ["/usr/share/coin/Data/Sample/afiro.mps", *QUADS, *ROUGH],
    [f"{ROOT}/netlists/wang.lp", "--topology", "comparator", "--parts", "tl074", *ROUGH],
    [*WALK, "--topology", "splitting", *QUADS, *ROUGH],
    [f"{ROOT}/netlists/clocked-buck.toml", *QUADS],
    [f"{ROOT}/netlists/load-step.toml", *QUADS],
]


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{command[0]} failed: {done.stdout[-600:]}{done.stderr[-600:]}")
    return done.stdout


def rule_faults(schematic: Path) -> list[str]:
    report = schematic.with_suffix(".erc")
    run("kicad-cli", "sch", "erc", "--format", "json", "--severity-all", "-o", report, schematic)
    return [
        f"{found['severity']}: {found['description']}: {found['items'][0]['description']}"
        for sheet in json.loads(report.read_text())["sheets"]
        for found in sheet["violations"]
        if found["type"] != "footprint_link_issues"  # That needs KiCad's first-run set-up.
    ]


def footprint_faults(schematic: Path) -> list[str]:
    netlist = schematic.with_suffix(".xml")
    run("kicad-cli", "sch", "export", "netlist", "--format", "kicadxml", "-o", netlist, schematic)
    text = netlist.read_text()
    pins = {
        name: set(re.findall(r'<pin num="(\w+)"', body))
        for name, body in re.findall(r'<libpart [^>]*part="(\w+)">(.*?)</libpart>', text, re.S)
    }
    faults = []
    used = re.findall(r'<comp .*?<footprint>(.*?)</footprint>.*? part="(\w+)"', text, re.S)
    for footprint, symbol in set(used):
        library, name = footprint.split(":")
        path = FOOTPRINTS / f"{library}.pretty" / f"{name}.kicad_mod"
        pads = set(re.findall(r'\(pad "(\w+)"', path.read_text())) if path.exists() else None
        if pads != pins[symbol]:
            faults.append(f"{footprint} has the pads {pads}, and {symbol} the pins {pins[symbol]}")
    return faults if used else ["no component has a footprint"]


def bom_faults(schematic: Path, bom: Path) -> list[str]:
    export = schematic.with_suffix(".csv")
    fields = "Reference,Value,Tolerance,MPN,Footprint,Manufacturer,Rating"
    run("kicad-cli", "sch", "export", "bom", "--fields", fields, "-o", export, schematic)
    theirs = sorted(list(csv.reader(export.read_text().splitlines()))[1:])
    columns = ["value", "tolerance", "part number", "footprint", "maker", "rating"]
    ours = sorted(
        [reference, *(line[column] for column in columns)]
        for line in csv.DictReader(bom.read_text().splitlines())
        for reference in line["references"].split()
    )
    faults = [f"{line[0]} has no part number or no maker" for line in ours if "" in line[3:6]]
    return faults if ours == theirs else ["the bill of materials differs from KiCad's"]


def spice_export(schematic: Path) -> Path:
    netlist = schematic.with_suffix(".cir")
    run("kicad-cli", "sch", "export", "netlist", "--format", "spice", "-o", netlist, schematic)
    return netlist


def waveforms(netlist: Path) -> Signals:
    raw = netlist.with_suffix(".raw")
    run("ngspice", "-b", "-r", raw, netlist)
    head, data = raw.read_bytes().split(b"Binary:\n", 1)
    names = re.findall(r"^\t\d+\t(\S+)", head.decode(), re.M)
    values = array.array("d", data)
    return {name: list(values[k::len(names)]) for k, name in enumerate(names)}


def loop_faults(program: str, control_file: Path, result: Json) -> list[str]:
    netlist = spice_export(Path(result["schematic"]))
    digital = netlist.with_name("digital.csv")
    run(program, "control", control_file, "--controller", "digital", "--csv", digital)
    join_plant(netlist, control_file, result, result["step"])
    distance = loop_distance(control_file, waveforms(netlist), digital)
    print(f"  KiCad's netlist and the plant are {distance:.2%} from the digital loop")
    return [] if distance <= 0.02 else ["KiCad's netlist does not hold the loop"]


def spice_faults(schematic: Path, result: Json) -> list[str]:
    volts = {name: wave[-1] for name, wave in waveforms(spice_export(schematic)).items()}
    variables = [own for own in result["variables"] if own["node"]]
    if "refinement" in result:  # The schematic gives the first round, as the test points have it.
        expected = {point["net"]: point["volts"] for point in result["test_points"]}
        pairs = [(volts[f"v({own['node']})"], expected[own["node"]]) for own in variables]
    else:
        pairs = [
            (own["offset"] + own["scale"] * volts[f"v({own['node']})"], result["x"][own["name"]])
            for own in variables
        ]
    apart = max(abs(a - b) for a, b in pairs) / max(abs(b) for _, b in pairs)
    error = max(result["error"]["relative_objective"], result["error"]["relative_violation"])
    print(f"  error {error:.1e}; KiCad's netlist is {apart:.1e} from the reported answer")
    return [] if apart < 1e-3 else ["KiCad's netlist gives another answer"]


def faults_of(program: str, arguments: list[str]) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        result = json.loads(run(program, "board", *arguments, "-o", folder, "--json"))
        schematic = Path(result["schematic"])
        has_plant = result["netlist"].endswith("-loop.cir")
        return (
            rule_faults(schematic)
            + footprint_faults(schematic)
            + bom_faults(schematic, Path(result["bom"]))
            + (
                loop_faults(program, Path(arguments[0]), result)
                if has_plant
                else spice_faults(schematic, result)
            )
        )


def main() -> int:
    failed = False
    for arguments in [sys.argv[2:]] if sys.argv[2:] else EXAMPLES:
        print(Path(arguments[0]).name, *arguments[1:], flush=True)
        try:
            faults = faults_of(sys.argv[1], arguments)
        except RuntimeError as error:
            faults = [str(error)]
        print(*(f"  {fault}" for fault in faults[:10] or ["no fault"]), sep="\n", flush=True)
        failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
