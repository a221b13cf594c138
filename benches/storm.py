#!/usr/bin/env python3
"""Runs Storm's sparse engine and petrilens on the same cases, and compares their times and values.

Storm comes from PyPI on the first run, and reads petrilens's own PRISM export. Its time is that of parsing, building
and checking, taken inside its process; ours is that of the whole process. A stopped run counts as the time limit, and
so does a run of ours that fails or is not proved. A case on which Storm fails has no ratio.
"""

import argparse
import math
import statistics
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from process import BINARY, ROOT
from storm_cases import SETS, SIZES, Case
from storm_choices import compare_choices
from storm_runs import Run, Storm, ours

# Storm gives no error bound, so values disagree only if they are further apart than both of these.
RELATIVE, ABSOLUTE = 1e-4, 1e-6
# Seconds within which the start of a process outweighs the work.
TIE = 0.02


def print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(cells: list[str]) -> None:
    print_row(cells)
    print("|---" * len(cells) + "|", flush=True)


def first_cells(case: Case, run: Run) -> list[str]:
    return [case.name, f"{case.states:,}", "" if run.value is None else f"{run.value:.7g}"]


@dataclass(frozen=True)
class Pair:
    case: Case
    storm: Run
    ours: Run
    limit: float

    def is_tie(self) -> bool:
        return all(run.status == "done" and run.seconds <= TIE for run in (self.storm, self.ours))

    def ratio(self) -> float | None:
        if self.storm.status not in ("done", "stopped"):
            return None
        return self.storm.counted(self.limit) / self.ours.counted(self.limit)

    def disagrees(self) -> bool:
        if self.storm.value is None or self.ours.value is None:
            return False
        return not math.isclose(self.storm.value, self.ours.value, rel_tol=RELATIVE, abs_tol=ABSOLUTE)

    def difference(self) -> str:
        theirs, value = self.storm.value, self.ours.value
        if theirs is None or value is None:
            return ""
        if self.disagrees():
            return f"**disagrees: {theirs:.7g}**"
        return "0" if theirs == value else f"{abs(theirs - value) / (abs(value) or abs(theirs)):.0e}"

    def cells(self, with_memory: bool) -> list[str]:
        ratio, time = self.ratio(), self.ours.time(self.limit)
        at_least = ">" if self.storm.status != "done" and self.ours.status == "done" else ""
        cells = [
            *first_cells(self.case, self.ours),
            self.difference(),
            self.storm.time(self.limit),
            time if self.ours.status == "done" else f"**{time}**",
            "" if ratio is None else at_least + shown(ratio),
        ]
        if with_memory:
            cells += [f"{'' if run.status == 'done' else '>'}{run.megabytes:,.0f}" for run in (self.storm, self.ours)]
            cells.append(at_least + shown(self.storm.megabytes / self.ours.megabytes))
        return cells


def shown(ratio: float) -> str:
    return f"{ratio:.1f}" if ratio >= 1 else f"{ratio:.2g}"


def summarize(pairs: list[Pair]) -> None:
    ratios = {pair.case.name: ratio for pair in pairs if not pair.is_tie() and (ratio := pair.ratio()) is not None}
    print()
    if ratios:
        worst, mean = min(ratios, key=ratios.__getitem__), statistics.geometric_mean(ratios.values())
        print(f"- Geometric mean of {len(ratios)} time ratios: {shown(mean)}")
        print(f"- Worst: {shown(ratios[worst])} ({worst})")
        print(f"- Under 2 times: {sum(ratio < 2 for ratio in ratios.values())}")
    remarks = {
        "Ours stopped, failed or not proved": [pair for pair in pairs if pair.ours.status != "done"],
        "Left out of the mean because Storm failed": [pair for pair in pairs if pair.ratio() is None],
        "The values disagree": [pair for pair in pairs if pair.disagrees()],
    }
    for remark, found in remarks.items():
        if found:
            print(f"- {remark}: {', '.join(pair.case.name for pair in found)}")


def compare(pairs: Iterable[Pair], with_memory: bool) -> None:
    head = ["Case", "States", "Value", "Storm differs by", "Storm, s", "Ours, s", "Ratio"]
    head += ["Storm, MB", "Ours, MB", "Ratio"] if with_memory else []
    print_head(head)
    done = []
    for pair in pairs:
        done.append(pair)
        if not pair.is_tie():
            print_row(pair.cells(with_memory))
    if ties := [pair for pair in done if pair.is_tie()]:
        print(f"\nTies, which both finish within {1000 * TIE:g} ms, are left out of the mean:\n")
        print_head(head)
        for pair in ties:
            print_row(pair.cells(with_memory))
    summarize(done)


def storm_runs(storm: Storm, cases: list[Case], jobs: int) -> Iterable[Run]:
    """One job takes turns with ours. Several all end first, so that ours is never timed beside them."""
    if jobs == 1:
        return map(storm.run, cases)
    runs = []
    with ThreadPoolExecutor(jobs) as pool:
        for case, run in zip(cases, pool.map(storm.run, cases), strict=True):
            runs.append(run)
            print(f"Storm {len(runs)}/{len(cases)}, {case.name}: {run.time(storm.limit)}", file=sys.stderr)
    return runs


def time_ours(binary: Path, cases: list[Case], limit: float) -> None:
    print_head(["Case", "States", "Value", "Ours, s", "Ours, MB"])
    times = []
    for case in cases:
        run = ours(binary, case, limit, [])
        times.append(run.counted(limit))
        print_row([*first_cells(case, run), run.time(limit), f"{run.megabytes:,.0f}"])
    print(f"\nGeometric mean of {len(times)} times: {statistics.geometric_mean(times):.3g} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--storm", type=Path, default=ROOT / "target/storm", metavar="FOLDER", help="Storm's venv")
    parser.add_argument("--set", choices=SETS, default="whole", help="`large` is seven cases, with their memory")
    parser.add_argument("--case", action="append", metavar="PATTERN", help="as in 'cluster-*-qos1'; may be repeated")
    parser.add_argument("--size", action="append", choices=SIZES, help="about 1e3, 1e5 or 1e6 states; may be repeated")
    parser.add_argument("--limit", type=float, default=60, metavar="SECONDS", help="when either side is stopped (60)")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="reuse Storm's runs from this file, and add new ones")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="run N Storms side by side, before ours")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--ours-only", action="store_true", help="leave Storm out")
    mode.add_argument("--choices", action="store_true", help="compare `auto` with each solver and engine, not Storm")
    given = parser.parse_args()
    if given.jobs < 1 or given.limit <= 0:
        parser.error("--jobs and --limit must be positive")
    cases = [
        case
        for case in SETS[given.set]
        if case.size in (given.size or SIZES) and any(fnmatchcase(case.name, name) for name in given.case or ["*"])
    ]
    if not cases:
        parser.error(f"no case matches; the set has {', '.join(case.name for case in SETS[given.set])}")
    if given.choices:
        compare_choices(given.binary, cases, given.limit)
    elif given.ours_only:
        time_ours(given.binary, cases, given.limit)
    else:
        storm = Storm(given.storm, given.binary, given.limit, given.jobs, given.keep)
        theirs = zip(cases, storm_runs(storm, cases, given.jobs), strict=True)
        pairs = (Pair(case, run, ours(given.binary, case, given.limit, []), given.limit) for case, run in theirs)
        compare(pairs, with_memory=given.set == "large")


if __name__ == "__main__":
    main()
