#!/usr/bin/env python3
"""Small nets without a bound or with general delays, against the time of `--version`; and two gene networks."""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from process import BINARY, ROOT, measure, measure_within

RUNS = 21
QUEUE = "spn [n] {{ places: q = {}; transitions: come : : [q + 1] : {}; go : : [q - 1] : 1; }}"
SMALL = {
    "queue": (QUEUE.format(0, 0.9), ["S=? [ q = 0 ]", "R{q}=? [ S ]", "S=? [ q >= 150 ]"]),
    "overflow": (QUEUE.format(1, 0.5), ["P=? [ q > 0 U q >= 40 ]", "R{time}=? [ F q >= 40 ]"]),
    "moments": (
        "spn [n] { places: x = 0; transitions: make : : [x + 1] : 200; lose : : [x - 1] : x; } rewards [xx] { true : x * x; }",
        ["R{x}=? [ I=2 ]", "R{xx}=? [ I=2 ] - R{x}=? [ I=2 ] ^ 2", "R{x}=? [ C<=2 ]"],
    ),
    "erlang": (
        "xspn [n] { places: up = 1; transitions: general: fail : : [up - 1] : erlang(3, 2); }",
        ["P=? [ F<=1 up = 0 ]", "R{time}=? [ F up = 0 ]"],
    ),
    "fixed_repair": (
        "xspn [n] { places: d = 0; transitions: fail : [d < 2] : [d + 1] : 1e-5; deterministic: mend : : [d - 1] : 8; }",
        ["S=? [ d = 2 ]", "R{time}=? [ F d = 2 ]"],
    ),
}
GENES = {
    "toggle": ["P=? [ F<=10 v > 10 ]", "P=? [ F<=10 v > 5 & u > 5 ]", "R{u}=? [ I=10 ]", "R{u}=? [ S ]"],
    "p53": [
        "P=? [ F<=5 p53 > 120 ]",
        "P=? [ F<=100 mdm2 = 0 ]",
        "P=? [ F<=100 p53 > 150 & precursor > 150 & mdm2 > 150 ]",
        "S=? [ p53 = 0 ]",
    ],
}


def small(binary: Path) -> None:
    print("| Case | Guarantee | ms | `--version`, ms | Ratio |\n|---|---|---|---|---|")
    for name, (net, formulas) in SMALL.items():
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "net.andl"
            file.write_text(net)
            command = [str(binary), "check", "--json", str(file), *(f"--formula={formula}" for formula in formulas)]
            pairs = [(measure(command), measure([str(binary), "--version"])) for _ in range(RUNS)]
        own, least = (1000 * statistics.median(run.seconds for run in side) for side in zip(*pairs, strict=True))
        guarantees = ", ".join(sorted({result["guarantee"] for result in json.loads(pairs[0][0].output)["results"]}))
        print(f"| `{name}` | {guarantees} | {own:.1f} | {least:.1f} | {own / least:.0f} |", flush=True)


def genes(binary: Path, limit: float) -> None:
    print("\n| Net | Query | Result | Guarantee | Markings | s |\n|---|---|---|---|---|---|")
    for name, formulas in GENES.items():
        for formula in formulas:
            net = str(ROOT / f"benches/nets/{name}.andl")
            run = measure_within([str(binary), "check", "--json", net, "--timeout", str(limit), "-f", formula], 3 * limit)
            result = {} if run.stopped else json.loads(run.output)["results"][0]
            cells = [result.get("text") or result.get("error", "stopped"), result.get("guarantee"), result.get("states")]
            print(f"| {name} | `{formula}` | {' | '.join(cell or '' for cell in cells)} | {run.seconds:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--limit", type=float, default=30, help="the time limit for each query of a gene network")
    given = parser.parse_args()
    small(given.binary)
    genes(given.binary, given.limit)


if __name__ == "__main__":
    main()
