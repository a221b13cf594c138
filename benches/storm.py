#!/usr/bin/env python3
"""Runs Storm's sparse engine and petrilens on the same cases, as whole processes, and compares time and memory.

Storm comes from PyPI into target/storm on the first run. It reads petrilens's own PRISM export.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from process import BINARY, ROOT, check, measure, subject

STORMPY = "stormpy==2.0.0"

CASES: dict[str, tuple[str, int | None, str]] = {
    "kanban-transient": ("kanban", 5, "P=? [ F[10,10] x1 = 1 ]"),
    "kanban-long-run": ("kanban", 5, "S=? [ card1 = 0 ]"),
    "polling-transient": ("polling15", None, "P=? [ F[10,10] s1 = 1 & serve1 = 0 ]"),
    "polling-long-run": ("polling15", None, "S=? [ s1 = 1 & serve1 = 0 ]"),
    "erk-transient": ("erk", 20, "P=? [ F[1,1] ERK = 0 ]"),
    "mapk-transient": ("mapk", 6, "P=? [ F[1,1] kkp + kkpp = 0 ]"),
    "kanban-time-to-goal": ("kanban", 4, "R{time}=? [ F z4 = 4 ]"),
}

# Storm gives no error bound, and at its defaults is off in the sixth digit on some of these cases.
AGREEMENT = 1e-4
# Our runs are short enough for a hiccup of the machine to show, so the median of several counts.
RUNS = 3

STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
properties = stormpy.parse_properties(open(sys.argv[2]).read(), program)
model = stormpy.build_model(program, properties)
result = stormpy.model_checking(model, properties[0], only_initial_states=True, environment=stormpy.Environment())
print("value:", result[model.initial_states[0]])
"""


def storm_python() -> Path:
    home = ROOT / "target/storm"
    if not (home / "bin/python").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    subprocess.run([home / "bin/pip", "install", "--quiet", "--disable-pip-version-check", STORMPY], check=True)
    return home / "bin/python"


def compare(name: str, binary: Path, python: Path) -> float:
    model, size, formula = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/net.prism", f"{folder}/net.props"]
        export = ["--to", "prism", "-f", formula, "-o", files[0], "--properties", files[1]]
        subprocess.run([binary, "convert", *subject(model, size), *export], check=True)
        storm = measure([str(python), "-c", STORM, *files])
    runs = sorted((check(binary, subject(model, size), formula) for _ in range(RUNS)), key=lambda run: run[0].seconds)
    ours, result = runs[RUNS // 2]
    theirs = float(storm.output.split("value:")[1].split()[0])
    error = abs(theirs / result["value"] - 1)
    if result["guarantee"] != "proved" or error > AGREEMENT:
        raise SystemExit(f"{name}: Storm gives {theirs}, petrilens {result}")
    ratio = storm.seconds / ours.seconds
    print(
        f"| {name} | {result['states']} | {result['value']:.6g} | {error:.0e} | {storm.seconds:.1f} | {ours.seconds:.2f} "
        f"| {ratio:.1f} | {storm.megabytes:.0f} | {ours.megabytes:.0f} | {storm.megabytes / ours.megabytes:.1f} |",
        flush=True,
    )
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--case", action="append", choices=list(CASES))
    given = parser.parse_args()
    python = storm_python()
    print("| Case | States | Value | Storm differs by | Storm, s | Ours, s | Ratio | Storm, MB | Ours, MB | Ratio |")
    print("|---|---|---|---|---|---|---|---|---|---|")
    ratios = [compare(name, given.binary, python) for name in given.case or CASES]
    print(f"\nGeometric mean of the time ratios: {statistics.geometric_mean(ratios):.1f}; least: {min(ratios):.1f}")


if __name__ == "__main__":
    main()
