"""Compares the engine and solver that petrilens chooses with each that can be asked for."""

import re
import subprocess
from pathlib import Path

from storm_cases import Case
from storm_runs import ours

ENGINES = ["symbolic", "explicit", "kronecker", "disk"]
# A solver that is in none of these is tried on every case.
GAUSS_SEIDEL = {"gauss-seidel", "block-gauss-seidel", "group-gauss-seidel", "column-gauss-seidel"}
RELAXATIONS = GAUSS_SEIDEL | {"adaptive-gauss-seidel", "power", "jacobi"}
LINEAR = RELAXATIONS | {"elimination", "lu", "bicgstab", "idr", "idr-stab", "downwind", "multilevel"}
TRANSIENT = {"uniformization", "chebyshev", "squaring", "laguerre", "tr-bdf2"}
REWARD_BOUNDED = {"sericola", "fourier", "markovian", "paths"}


def solvers(binary: Path) -> list[str]:
    usage = subprocess.run([binary, "check", "--help"], check=True, capture_output=True, text=True).stdout
    listed = re.search(r"--solver <.*?\[possible values: (.*?)\]", usage, re.DOTALL)
    if listed is None:
        raise SystemExit("`petrilens check --help` lists no solvers")
    return [name for name in re.split(r",\s*", listed[1]) if name != "auto"]


def applies(solver: str, formula: str) -> bool:
    has_end = re.search(r"\b([FUC]<=|F\[|I=)", formula) is not None
    has_start = "U>=" in formula
    if solver in LINEAR:
        return not has_end
    if solver in TRANSIENT:
        return has_end or has_start
    return solver not in REWARD_BOUNDED


def compare_choices(binary: Path, cases: list[Case], limit: float) -> None:
    names = solvers(binary)
    print("| Case | States | Auto, s | Best proved choice | Its time, s | Ratio |\n|---|---|---|---|---|---|")
    ratios: dict[str, float] = {}
    for case in cases:
        auto = ours(binary, case, limit, [])
        # A choice that is slower than `auto` does not matter, so it need not end.
        patience = min(1.1 * auto.counted(limit) + 0.05, limit)
        choices = [f"--solver {name}" for name in names if applies(name, case.formula)]
        choices += [f"--engine {name}" for name in ENGINES]
        runs = {choice: ours(binary, case, patience, choice.split()) for choice in choices}
        proved = {choice: run for choice, run in runs.items() if run.status == "done"}
        if proved:
            best = min(proved, key=lambda choice: proved[choice].seconds)
            ratios[case.name] = auto.counted(limit) / proved[best].seconds
            cells = f"`{best}` | {proved[best].time(limit)} | {ratios[case.name]:.1f}"
        else:
            cells = "none in that time | |"
        print(f"| {case.name} | {case.states:,} | {auto.time(limit)} | {cells} |", flush=True)
    if ratios:
        worst = max(ratios, key=ratios.__getitem__)
        over = sum(ratio > 2 for ratio in ratios.values())
        print(f"\nWorst ratio of `auto` to the best choice: {ratios[worst]:.1f} ({worst}).")
        print(f"Over 2 times: {over} of {len(cases)}.")
