"""What the tests of the workflow share: a folder with a model, Snakemake, and the unsplit run to compare with."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

BINARY = os.environ["PETRILENS"]
TESTS = Path(__file__).resolve().parent
WORKFLOW = TESTS.parent
NET_FILE = "my queue.andl"
NET = """spn [queue] {
constants: double load = 1;
places: waiting = 0;
transitions:
  arrive : [waiting < 20] : [waiting + 1] : load;
  serve : : [waiting - 1] : 3;
}
"""
# Each point takes long enough for a job to be caught between two of them.
SLOW_SWEEP = shlex.split("--const 'load=2..3 step 0.1' --engine simulation -f 'P=? [ F[0,5] waiting > 4 ]'")
SLOW_SWEEP += ["--precision", "0.03"]

Row = dict[str, Any]


def untimed(rows: list[Row]) -> list[Row]:
    return [{**row, "seconds": 0} for row in rows]


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.write(NET_FILE, NET)

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    def script(self, name: str, body: str) -> str:
        path = self.write(name, f"#!/bin/sh\nset -e\n{body}\n")
        path.chmod(0o755)
        return str(path)

    def victim(self, shard: str) -> str:
        """A stand-in for the binary, under which the first attempt of `shard` is killed."""
        return self.script("victim", f'exec {shlex.join([sys.executable, str(TESTS / "victim.py"), shard])} "$@"')

    def configure(self, **settings: object) -> None:
        self.write("config.json", json.dumps({"files": [NET_FILE], "shards": 2, "petrilens": BINARY, **settings}))

    def snakemake(self, *options: str, status: int = 0) -> str:
        """Gives all that it has printed."""
        command = [sys.executable, "-m", "snakemake", "-s", str(WORKFLOW / "Snakefile"), "--configfile", "config.json"]
        done = subprocess.run(
            [*command, *options], cwd=self.folder, capture_output=True, text=True, check=False, timeout=900
        )
        logs = "".join(f"\n{log}:\n{log.read_text()}" for log in self.folder.glob("results/**/*.log"))
        self.assertEqual(done.returncode, status, done.stdout + done.stderr + logs)
        return done.stdout + done.stderr

    def merged(self) -> list[Row]:
        rows: list[Row] = json.loads((self.folder / "results/results.json").read_text())["results"]
        self.assertEqual(len((self.folder / "results/results.csv").read_text().splitlines()), 1 + len(rows))
        return rows

    def unsplit(self, *arguments: str) -> list[Row]:
        output = subprocess.check_output([BINARY, "check", *arguments, "--json"], cwd=self.folder)
        return untimed(json.loads(output)["results"])

    def assert_resumed(self) -> Row:
        """The victim was stopped halfway, and its results were kept. Gives its report."""
        report: Row = json.loads((self.folder / "killed.json").read_text())
        _header, *entries = map(json.loads, report["progress"])
        self.assertTrue(entries and all("result" in entry for entry in entries), entries)
        for entry in entries:
            # Even its time is the same, so it was not computed again.
            self.assertEqual(entry["result"]["row"], self.merged()[entry["result"]["position"]])
        return report
