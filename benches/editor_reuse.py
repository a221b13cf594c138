#!/usr/bin/env python3
"""Runs in an editor that has just answered a like question, against the same runs in a new server, on Kanban.

Fails if the two disagree.
"""

import argparse
import tempfile
import time
from pathlib import Path

from editor_client import Client, Message

NET = Path(__file__).resolve().parent.parent / "models" / "kanban.andl"
TEN = [f"P=? [ F[{time},{time}] {place} > 0 ]" for place in ("x1", "y2", "z3", "x4", "z1") for time in (10, 20)]
LONG_RUN = "R{enter}=? [ S ]"
BOUNDED = "P=? [ F[0,100] card4 = 0 ]"
RATE_EDITS = [(f"arrival = {1 + step / 100:g};", f"arrival = {1 + (step + 1) / 100:g};") for step in range(4)]


def start(binary: str, folder: Path, net: str, size: int, formulas: list[str]) -> Client:
    client = Client(binary, folder, {"autoRun": False})
    client.open("kanban.andl", net)
    client.open("kanban.csrl", "\n".join([f"//@ const N = {size}", *formulas, ""]))
    return client


def run(client: Client) -> tuple[float, list[Message]]:
    """The seconds from the click to the last value, and the results."""
    file, began = client.file("kanban.csrl"), time.perf_counter()
    client.ask("workspace/executeCommand", {"command": "petrilens.runAll", "arguments": [file["uri"]]})
    while True:
        found = client.ask("petrilens/results", {"textDocument": file, "brief": True})["properties"]
        if all(entry["status"] not in ("queued", "running") for entry in found):
            break
        time.sleep(0.005)
    seconds = time.perf_counter() - began
    return seconds, [
        entry["rows"][0] for entry in client.ask("petrilens/results", {"textDocument": file})["properties"]
    ]


def cold(binary: str, folder: Path, net: str, size: int, formulas: list[str]) -> tuple[float, list[Message]]:
    """Each formula in a server of its own."""
    seconds, rows = 0.0, []
    for formula in formulas:
        client = start(binary, folder, net, size, [formula])
        taken, row = run(client)
        client.close()
        seconds += taken
        rows += row
    return seconds, rows


def report(name: str, warm: tuple[float, list[Message]], fresh: tuple[float, list[Message]]) -> None:
    for one, other in zip(warm[1], fresh[1], strict=True):
        assert max(one["low"], other["low"]) <= min(one["high"], other["high"]) * (1 + 1e-12), (one, other)
    print(f"{name:24}{warm[0]:9.3f}{fresh[0]:9.3f}{fresh[0] / warm[0]:8.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/petrilens")
    parser.add_argument("--size", type=int, default=4, help="Kanban's N")
    given = parser.parse_args()
    binary, size, net = given.binary, given.size, NET.read_text(encoding="utf-8")
    print(f"{f'Kanban N={size}, seconds':24}{'warm':>9}{'cold':>9}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        client = start(binary, folder, net, size, TEN)
        report("ten properties", run(client), cold(binary, folder, net, size, TEN))
        client.close()
        for title, formula, file, edits in (
            ("a rate edited by 1%", LONG_RUN, "kanban.andl", RATE_EDITS[:1]),
            ("the fourth such edit", LONG_RUN, "kanban.andl", RATE_EDITS),
            ("half the time bound", BOUNDED, "kanban.csrl", [("100", "50")]),
        ):
            client = start(binary, folder, net, size, [formula])
            warm = run(client)
            for old, new in edits:
                client.send(client.edit(file, old, new))
                warm = run(client)
            client.close()
            formulas = client.texts["kanban.csrl"].splitlines()[1:]
            report(title, warm, cold(binary, folder, client.texts["kanban.andl"], size, formulas))


if __name__ == "__main__":
    main()
