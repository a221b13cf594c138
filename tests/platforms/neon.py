"""Checks that each call of `vectorized` becomes NEON arithmetic on ARM.

Usage: neon.py MESSAGES RUSTC [OPTION...]
MESSAGES holds what cargo said, as JSON, when it built for ARM. It names the compiled dependencies.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGET = "aarch64-unknown-linux-gnu"
SIMD = "src/numeric/matrix/simd.rs"
# These must be mostly NEON. Elsewhere the ends of loops and the sums over lanes can outnumber the loop itself.
PRODUCTS = ("src/space/kernel/", "src/numeric/matrix/sliced.rs")
ARITHMETIC = re.compile(r"^ *([0-9a-f]+):\tf(?:add|sub|mul|div|abd)\t(d\d+|v\d+\.2d),", re.MULTILINE)


def run(*command: str | Path, feed: str = "") -> str:
    environment = os.environ | {"RUSTC_BOOTSTRAP": "1", "CARGO_CRATE_NAME": "kernel"}
    return subprocess.run(command, input=feed, stdout=subprocess.PIPE, text=True, env=environment, check=True).stdout


def dependencies(messages: Path) -> list[str]:
    """The options that give rustc the standard library and the crate's own dependencies."""
    units = [unit for line in messages.read_text().splitlines() if "filenames" in (unit := json.loads(line))]
    built = {Path(file): unit for unit in units for file in unit["filenames"] if file.endswith((".rlib", ".so"))}
    options = [f"-Ldependency={folder}" for folder in {file.parent for file in built}]
    for file, unit in built.items():
        name = unit["target"]["name"].replace("-", "_")
        if TARGET not in file.parts:
            continue
        if name in ("std", "core", "alloc", "compiler_builtins", "panic_unwind"):
            options.append(f"--extern=noprelude,nounused:{name}={file}")
        elif "/rustlib/" not in unit["manifest_path"]:
            options.append(f"--extern={name}={file}")
    return options


def calls() -> Iterator[str]:
    for file in sorted((ROOT / "src").rglob("*.rs")):
        for number, line in enumerate(file.read_text().splitlines(), 1):
            if re.search(r"\bvectorized\(", line.partition("//")[0]):
                yield f"{file.relative_to(ROOT)}:{number}"


def count(program: Path) -> tuple[Counter[str], Counter[str]]:
    """For each call of `vectorized`, the vector and the scalar instructions that were inlined into it."""
    listing = run("aarch64-linux-gnu-objdump", "--disassemble", "--no-show-raw-insn", program)
    found = ARITHMETIC.findall(listing)
    addresses = "".join(f"{address}\n" for address, _ in found)
    origins = run("aarch64-linux-gnu-addr2line", "--addresses", "--inlines", "-e", program, feed=addresses)
    vector, scalar = Counter[str](), Counter[str]()
    for (_, register), stack in zip(found, re.split(r"^0x.*\n", origins, flags=re.MULTILINE)[1:], strict=True):
        frames = [os.path.relpath(frame.partition(" (discriminator")[0], ROOT) for frame in stack.splitlines()]
        callers = [outer for inner, outer in pairwise(frames) if inner.startswith(SIMD)]
        (vector if register.startswith("v") else scalar).update(callers)
    return vector, scalar


def main() -> int:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory(prefix="petrilens-") as scratch:
        code, program = Path(scratch, "kernel.o"), Path(scratch, "kernel")
        options = (
            f"--edition=2024 --crate-type=lib --target={TARGET} --emit=obj --cap-lints=allow -Zunstable-options"
            " -Copt-level=3 -Ccodegen-units=1 -Cdebuginfo=line-tables-only"
        )
        source = ROOT / "tests/platforms/kernel.rs"
        run(sys.argv[2], source, "-o", code, *options.split(), *dependencies(Path(sys.argv[1])), *sys.argv[3:])
        # Linking gives each instruction an address of its own.
        run("aarch64-linux-gnu-ld", "--unresolved-symbols=ignore-all", "--entry=0", "-o", program, code)
        vector, scalar = count(program)
    verdicts = {call: vector[call] > (3 * scalar[call] if call.startswith(PRODUCTS) else 0) for call in calls()}
    for call, holds in verdicts.items():
        print(f"{'ok' if holds else 'FAILED':8}{call}: {vector[call]} NEON and {scalar[call]} scalar instructions")
    return int(not verdicts or not all(verdicts.values()))


if __name__ == "__main__":
    sys.exit(main())
