#!/usr/bin/env python3
"""Shows that cost follows the size of the input, and that input past a limit is refused quickly in little memory."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

# Address space for a refusal. Thread stacks count, although they are hardly touched.
MEMORY_CAP = 1 << 30
# Ten times the input may cost this many times as much; caches make the larger case somewhat dearer.
WORST_RATIO = 20


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    exit_code: int
    said: str


def measure(command: list[str], cap: int | None = None) -> Cost:
    """Runs one process, and takes its processor time and peak memory."""

    def limit() -> None:
        if cap is not None:
            resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, preexec_fn=limit)  # noqa: PLW1509
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        said = errors.read(4000).decode(errors="replace")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, child.returncode, said)


def net(places: str, transitions: str) -> str:
    return f"spn [n] {{\nconstants:\ndouble k = 0.5;\nplaces:\n{places}transitions:\n{transitions}}}\n"


def many_transitions(count: int) -> str:
    places = "".join(f"p{i} = {int(i == 0)};\n" for i in range(100))
    arcs = (f"[p{i % 100} - 1] & [p{(i + 1 + i // 100 % 99) % 100} + 1]" for i in range(count))
    return net(places, "".join(f"t{i} : : {arc} : MassAction(k);\n" for i, arc in enumerate(arcs)))


def long_sum(count: int) -> str:
    return net("a = 1;\nb = 0;\n", f"t : : [a - 1] & [b + 1] : {' + '.join(['k * a'] * count)};\n")


def chain(count: int) -> str:
    places = "".join(f"p{i} = {int(i == 0)};\n" for i in range(count))
    return net(places, "".join(f"t{i} : : [p{i} - 1] & [p{i + 1} + 1] : k;\n" for i in range(count - 1)))


def coloured(colours: str, rest: str) -> str:
    return f"colspn [c] {{ colorsets: I = {{1..{colours}}}; Cell = PROD(I, I); variables: I : x, y, u, v; {rest} }}"


def grid(count: int) -> str:
    guard = "x = u & abs(y - v) = 1 | y = v & abs(x - u) = 1"
    move = f"t {{[{guard}]}} : : [p - {{(x, y)}}] & [p + {{(u, v)}}];"
    return coloured(str(round((count / 4) ** 0.5)), f"places: Cell p = 1`(1, 1); transitions: {move}")


SHAPES: list[tuple[str, Callable[[int], str], int]] = [
    ("transitions", many_transitions, 10_000),
    ("terms of a sum", long_sum, 10_000),
    ("places in a chain", chain, 1_000),
    ("unfolded transitions", grid, 10_000),
]
JOBS = {
    "fmt": ["fmt", "--check"],
    "convert": ["convert", "--to", "pnml"],
    "lint": ["lint"],
    "check": ["check", "--threads", "1", "-f", "P=? [ F<=0.001 deadlock ]"],
}


def growth(binary: str, folder: Path, jobs: list[str]) -> bool:
    print(f"{'input':32} {'command':8} {'seconds':>8} {'MB':>6}   ten times the input")
    is_linear = True
    for name, make, count in SHAPES:
        files = [folder / "small.andl", folder / "large.andl"]
        for file, size in zip(files, (count, 10 * count), strict=True):
            file.write_text(make(size), encoding="utf-8")
        for job in jobs:
            small = min(measure([binary, *JOBS[job], str(files[0])]) for _ in range(3))
            large = measure([binary, *JOBS[job], str(files[1])])
            # `fmt --check` ends with 1 for a file that is not tidy.
            if any(cost.exit_code not in (0, int(job == "fmt")) for cost in (small, large)):
                sys.exit(f"{job} failed on {name}: {small.said or large.said}")
            ratio = large.seconds / max(small.seconds, 0.005)
            is_linear &= ratio <= WORST_RATIO
            print(
                f"{f'{count:,} {name}':32} {job:8} {small.seconds:8.3f} {small.megabytes:6.0f}"
                f"   {large.seconds:7.3f} s {large.megabytes:5.0f} MB, {ratio:4.1f} times",
                flush=True,
            )
    return is_linear


def refusals(binary: str, folder: Path) -> bool:
    entities = "".join(f'<!ENTITY e{i + 1} "&e{i};&e{i};">' for i in range(40))
    cases = [
        ("file size", "andl", None, []),
        ("nesting", "andl", net(f"a = {'(' * 1_000_000};\n", ""), []),
        ("tokens", "andl", net("a = 1e10;\n", ""), []),
        ("sweep points", "andl", long_sum(1), ["--const", "k=1..1e12"]),
        ("unfolded places", "candl", coloured("100000", "places: Cell p = 0`all;"), []),
        ("unfolded transitions", "candl", coloured("1000", "transitions: t : : : x + y + u + v;"), []),
        ("unfolded arcs", "candl", coloured("900", "places: I p = 1; transitions: t : [p] : : x + y;"), []),
        ("steps", "candl", coloured("1000", "transitions: t {[(x * y + u * v) % 1 > 0]} : : ;"), []),
        ("XML entities", "pnml", f'<!DOCTYPE pnml [<!ENTITY e0 "x">{entities}]><pnml>&e40;</pnml>', []),
    ]
    print(f"\n{'past the limit on':32} {'seconds':>8} {'MB':>6}   with {MEMORY_CAP >> 20} MB of address space")
    are_clear = True
    for name, extension, text, options in cases:
        file = folder / f"limit.{extension}"
        file.write_text(text or "", encoding="utf-8")
        if text is None:
            os.truncate(file, 4 << 30)
        started = time.monotonic()
        cost = measure([binary, "check", str(file), "-f", "true", "--threads", "1", *options], MEMORY_CAP)
        is_clear = cost.exit_code == 1 and "limit" in cost.said.replace(file.name, "")
        are_clear &= is_clear
        verdict = "refused" if is_clear else f"NOT REFUSED: exit {cost.exit_code}, {cost.said[:200]}"
        print(f"{name:32} {time.monotonic() - started:8.3f} {cost.megabytes:6.0f}   {verdict}", flush=True)
    return are_clear


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/petrilens")
    parser.add_argument("--job", action="append", choices=JOBS, help="measure only this command")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        is_linear = growth(given.binary, Path(folder), given.job or list(JOBS))
        are_clear = refusals(given.binary, Path(folder))
    return int(not (is_linear and are_clear))


if __name__ == "__main__":
    sys.exit(main())
