#!/usr/bin/env python3
"""Time and peak memory of petrilens on large models, as whole processes."""

import argparse
import json
from pathlib import Path

from process import BINARY, check, measure, subject

CASES: dict[str, tuple[list[str], str]] = {
    "fms-8": (subject("fms", 8), "P=? [ F[1,1] P1 = 0 ]"),
    "cluster-512": (subject("cluster", 512), "P=? [ F[0,10] Up_0 + Up_1 < 1014 ]"),
    "kanban-4-reward-bound": (subject("kanban", 4), "P{cell1}=? [ F[5,5][0,10] true ]"),
    "kanban-6-in-128M": ([*subject("kanban", 6), "--memory-limit", "128M"], "R{enter}=? [ S ]"),
    "kanban-8": (subject("kanban", 8), "P=? [ F[1,1] x1 = 1 ]"),
}


def solve(binary: Path, name: str) -> None:
    run, result = check(binary, *CASES[name])
    per_state = run.megabytes * 2**20 / int(result["states"])
    print(
        f"| {name} | {result['states']} | {result['value']:.6g} | {result['guarantee']} | {run.seconds:.1f} "
        f"| {run.megabytes:.0f} | {per_state:.1f} |",
        flush=True,
    )


def info(binary: Path) -> None:
    run = measure([str(binary), "info", "--json", *subject("kanban", 12)])
    print(f"\ninfo on Kanban N=12: {json.loads(run.output)['states']} states in {run.seconds:.2f} s")


def sensitivity(binary: Path) -> None:
    alone, with_slopes = (
        check(binary, [*subject("kanban", 5), *more], "R{enter}=? [ S ]") for more in ([], ["--sensitivity"])
    )
    if not with_slopes[1].get("sensitivity"):
        raise SystemExit(f"no sensitivities: {with_slopes[1]}")
    first, second = alone[0].seconds, with_slopes[0].seconds
    print(
        f"\nLong-run value on Kanban N=5: {first:.1f} s; with all sensitivities {second:.1f} s, {second / first:.2f} times that"
    )


def main() -> None:
    others = {"info": info, "sensitivity": sensitivity}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--case", action="append", choices=[*CASES, *others])
    given = parser.parse_args()
    print("| Case | States | Value | Guarantee | Seconds | Peak MB | Bytes a state |\n|---|---|---|---|---|---|---|")
    for name in given.case or [*CASES, *others]:
        if name in others:
            others[name](given.binary)
        else:
            solve(given.binary, name)


if __name__ == "__main__":
    main()
