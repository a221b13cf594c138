#!/usr/bin/env python3
"""How long the server takes to answer while a person types, on nets of 1,000 and 10,000 transitions.

Fails if a 95th percentile passes its limit, or if ten times the net has over 15 times the median.
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

from editor_client import Client, Message

SIZES = (1000, 10000)
EDITS = 60
LIMITS_MS = {
    "edit to diagnostics": (20.0, 60.0),
    "edit to the whole analysis": (30.0, math.inf),
    "completion": (10.0, math.inf),
    "hover": (10.0, math.inf),
    "edit of a property": (20.0, 60.0),
}
MOST_GROWTH = 15.0


def ring(size: int) -> str:
    constants = "".join(f"  double k{index} = {index + 1} / 10;\n" for index in range(20))
    places = "".join(f"  place{index} = {index % 2};\n" for index in range(size))
    transitions = "".join(
        f"  step{i} : [place{(i + 1) % size} < 5] : [place{i} - 1] & [place{(i + 1) % size} + 1]"
        f" : MassAction(k{i % 20});\n"
        for i in range(size)
    )
    return f"spn [ring] {{\nconstants:\n{constants}places:\n{places}transitions:\n{transitions}}}\n"


def diagnose(client: Client, change: Message, count: int) -> None:
    """Sends a change and waits for the diagnostics of its file, of which there must be `count`."""
    file = change["params"]["textDocument"]

    def is_newest(message: Message) -> bool:
        return all(message.get("params", {}).get(key) == file[key] for key in ("uri", "version"))

    client.send(change)
    found = client.wait_for(is_newest)["params"]["diagnostics"]
    assert len(found) == count, found


def measure(binary: str, folder: Path, size: int) -> dict[str, list[float]]:
    """A net and a property file are open. Edits give a typo and mend it in turn, first in the net and then beside it."""
    client = Client(binary, folder, {"autoRun": False})
    client.open("ring.andl", ring(size))
    client.open("ring.csrl", "S=? [ place0 > 0 ]\n")
    file, rate = client.file("ring.andl"), "MassAction(k0)"
    head = f"[place{size // 2 + 1} + 1] : "
    client.ask("textDocument/codeLens", {"textDocument": file})
    times: dict[str, list[float]] = {name: [] for name in LIMITS_MS}
    for turn in range(EDITS):
        old, rate = rate, f"MassAction(k0 * {turn + 1})" if turn % 2 else "MassAction(kk0)"
        change = client.edit("ring.andl", head + old, head + rate)
        start = time.perf_counter()
        diagnose(client, change, 1 - turn % 2)
        times["edit to diagnostics"].append(time.perf_counter() - start)
        client.ask("textDocument/definition", {"textDocument": file, "position": {"line": 0, "character": 0}})
        times["edit to the whole analysis"].append(time.perf_counter() - start)
        for method, into in (("completion", len(head)), ("hover", 2)):
            params = {"textDocument": file, "position": client.position("ring.andl", head, into)}
            start = time.perf_counter()
            assert client.ask(f"textDocument/{method}", params)
            times[method].append(time.perf_counter() - start)
        time.sleep(0.1)
    for turn in range(EDITS):
        change = client.edit("ring.csrl", *(("plce0", "place0") if turn % 2 else ("place0", "plce0")))
        start = time.perf_counter()
        diagnose(client, change, 1 - turn % 2)
        # The answer waits for whatever else the edit has caused, as for the net's diagnostics.
        client.ask("textDocument/foldingRange", {"textDocument": client.file("ring.csrl")})
        times["edit of a property"].append(time.perf_counter() - start)
        time.sleep(0.1)
    client.close()
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/petrilens")
    binary = parser.parse_args().binary
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(binary, Path(folder), size) for size in SIZES)
    print(f"{'ms: median, 95th percentile':28}{SIZES[0]:>16,}{SIZES[1]:>16,}  growth")
    failed = False
    for name, limits in LIMITS_MS.items():
        medians = [1e3 * statistics.median(times[name]) for times in (small, large)]
        tails = [1e3 * statistics.quantiles(times[name], n=20)[-1] for times in (small, large)]
        cells = "".join(f"{median:8.1f}{tail:8.1f}" for median, tail in zip(medians, tails, strict=True))
        print(f"{name:28}{cells}{medians[1] / medians[0]:8.1f}")
        failed |= any(tail > limit for tail, limit in zip(tails, limits, strict=True))
        failed |= medians[1] > MOST_GROWTH * medians[0]
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
