#!/usr/bin/env python3
"""Events per second of the simulator on rings of 10 and 1,000 transitions. Fails if an event gets 3 times dearer."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SIZES = (10, 1000)
REPEATS = 3
MOST_GROWTH = 3.0


def ring(size: int) -> str:
    """Tokens hop from place to place by mass action, so every transition is in play and a firing changes two rates."""
    places = "".join(f"  p{index} = 5;\n" for index in range(size))
    transitions = "".join(
        f"  t{index} : : [p{index} - 1] & [p{(index + 1) % size} + 1] : MassAction({1 + index % 3});\n"
        for index in range(size)
    )
    return f"spn [ring] {{\nplaces:\n{places}transitions:\n{transitions}}}\n"


def events_per_second(binary: str, net: Path, size: int) -> float:
    # Some 10,000 events a run at either size, and a precision that the fewest runs meet.
    formula = f"R{{p0}}=? [ I={1200 / size} ]"
    options = ["--engine", "simulation", "--threads", "1", "--precision", "0.5", "--json"]
    output = subprocess.check_output([binary, "check", str(net), "-f", formula, *options])
    result = json.loads(output)["results"][0]
    events = re.findall(r"(\d+) events", " ".join(result["notes"]))[0]
    return int(events) / float(result["seconds"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/petrilens")
    binary = parser.parse_args().binary
    rates = []
    print("transitions  events per second (one thread)  ns per event")
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            net = Path(folder, f"ring{size}.andl")
            net.write_text(ring(size))
            rates.append(max(events_per_second(binary, net, size) for _ in range(REPEATS)))
            print(f"{size:11}  {rates[-1]:30,.0f}  {1e9 / rates[-1]:12.1f}")
    growth = rates[0] / rates[-1]
    print(f"an event costs {growth:.2f} times as much; the aim is under {MOST_GROWTH:g}")
    return int(growth >= MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
