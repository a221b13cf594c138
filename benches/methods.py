#!/usr/bin/env python3
"""Time and peak memory of each engine and each solver on Kanban and FMS, as whole processes."""

import argparse
import json
from pathlib import Path

from process import BINARY, measure_within, subject
from storm_choices import ENGINES, LINEAR, REWARD_BOUNDED, TRANSIENT, solvers

# The sizes for the long run and a time bound, and the smaller ones for a reward bound.
SIZES = {"kanban": (4, 3), "fms": (5, 4)}
FORMULAS = {
    "long run": {"kanban": "R{enter}=? [ S ]", "fms": "R{productivity}=? [ S ]"},
    "time bound": {"kanban": "R{cell1}=? [ I=20 ]", "fms": "R{P1}=? [ I=20 ]"},
    "reward bound": {"kanban": "P{cell1}=? [ F[5,5][0,10] true ]", "fms": "P{P1}=? [ F[5,5][0,10] true ]"},
}
SOLVERS = {"long run": LINEAR | {"streamed"}, "time bound": TRANSIENT | {"streamed"}, "reward bound": REWARD_BOUNDED}


def run(binary: Path, kind: str, model: str, options: list[str], limit: float) -> tuple[float | None, float, str]:
    """The seconds if there is a value, the megabytes, and a remark."""
    size = SIZES[model][kind == "reward bound"]
    command = [str(binary), "check", "--json", *subject(model, size), *options, "-f", FORMULAS[kind][model]]
    ended = measure_within(command, limit)
    if ended.stopped:
        return None, ended.megabytes, f">{limit:g}"
    result = json.loads(ended.output)["results"][0]
    if result["value"] is None:
        return None, ended.megabytes, "refused"
    asked = options[-1] if "--solver" in options and "streamed" not in options else ""
    if asked not in result["method"]:
        return None, ended.megabytes, "not taken"
    return ended.seconds, ended.megabytes, "" if result["guarantee"] == "proved" else " ≈"


def table(binary: Path, kind: str, limit: float) -> None:
    choices: list[list[str]] = [[], *(["--engine", engine] for engine in ENGINES if kind != "reward bound")]
    choices += [["--solver", solver] for solver in solvers(binary) if solver in SOLVERS[kind]]
    if "streamed" in SOLVERS[kind]:
        choices.append(["--engine", "disk", "--solver", "streamed"])
    heads = (f"{model} N={sizes[kind == 'reward bound']}, s | Ratio | MB" for model, sizes in SIZES.items())
    print(f"\n| {kind.capitalize()} | {' | '.join(heads)} |\n|{'---|' * 7}")
    automatic: dict[str, float] = {}
    for options in choices:
        cells = []
        for model in SIZES:
            seconds, megabytes, remark = run(binary, kind, model, options, limit)
            if seconds is None:
                cells.append(f"{remark} | | {megabytes:.0f}")
            else:
                cells.append(f"{seconds:.2f}{remark} | {seconds / automatic.setdefault(model, seconds):.1f} | {megabytes:.0f}")
        print(f"| `{' '.join(options) or 'auto'}` | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--limit", type=float, default=12, help="the seconds after which a run is stopped")
    parser.add_argument("--kind", action="append", choices=list(FORMULAS))
    given = parser.parse_args()
    for kind in given.kind or FORMULAS:
        table(given.binary, kind, given.limit)


if __name__ == "__main__":
    main()
