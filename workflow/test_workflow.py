"""Runs the workflow in real Snakemake. Started by test.sh."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BINARY = str(Path(os.environ["PETRILENS"]).resolve())
SNAKEFILE = Path(__file__).resolve().with_name("Snakefile")
NET = """spn [queue] {
constants: double load = 1;
places: waiting = 0;
transitions:
  arrive : [waiting < 20] : [waiting + 1] : load;
  serve : : [waiting - 1] : 3;
}
"""

# Stands in for the binary, and kills the first attempt of shard 2 once that has recorded a result.
KILLER = """#!{python}
import os, subprocess, sys, time
from pathlib import Path

if "2/2" not in sys.argv or Path("killed").exists():
    os.execv({binary!r}, [{binary!r}, *sys.argv[1:]])
progress = Path(sys.argv[sys.argv.index("--resume") + 1])
job = subprocess.Popen([{binary!r}, *sys.argv[1:]])
while job.poll() is None and not (progress.exists() and progress.read_text().count("\\n") > 1):
    time.sleep(0.001)
job.kill()
Path("killed").write_text(f"{{job.wait()}}\\n{{progress.read_text()}}")
sys.exit(137)
"""


def untimed(results):
    return [{**result, "seconds": 0} for result in results]


class Workflow(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "my queue.andl").write_text(NET)

    def assert_merges_to_the_unsplit_result(self, binary, arguments):
        config = {"files": ["my queue.andl"], "arguments": arguments, "shards": 2, "petrilens": binary}
        (self.folder / "config.json").write_text(json.dumps(config))
        command = [sys.executable, "-m", "snakemake", "-s", SNAKEFILE, "--configfile", "config.json", "--cores", "2"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        whole = subprocess.check_output([BINARY, "check", "my queue.andl", *arguments, "--json"], cwd=self.folder)
        merged = json.loads((self.folder / "results/results.json").read_text())["results"]
        self.assertEqual(untimed(merged), untimed(json.loads(whole)["results"]))
        self.assertEqual(len((self.folder / "results/results.csv").read_text().splitlines()), 1 + len(merged))
        return merged

    def test_a_killed_shard_of_a_sweep_is_retried_and_keeps_its_finished_points(self):
        killer = self.folder / "killer"
        killer.write_text(KILLER.format(python=sys.executable, binary=BINARY))
        killer.chmod(0o755)
        arguments = ["--const", "load=2..3 step 0.1", "--engine", "simulation", "-f", "P=? [ F[0,5] waiting > 4 ]"]
        merged = self.assert_merges_to_the_unsplit_result(str(killer), arguments)
        status, _header, first, *_ = (self.folder / "killed").read_text().splitlines()
        self.assertEqual(status, "-9")
        # Even its time is the same, so it was not computed again.
        self.assertEqual(json.loads(first)["result"]["row"], merged[1])

    def test_a_simulation_is_split_by_runs(self):
        arguments = ["--engine", "simulation", "--precision", "0.03", "-f", "R{waiting}=? [ I=4 ]"]
        self.assert_merges_to_the_unsplit_result(BINARY, arguments)


if __name__ == "__main__":
    unittest.main()
