"""Runs one case, on Storm or on petrilens."""

import hashlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from process import Ended, measure_within
from storm_cases import Case

STORMPY = "stormpy==2.0.0"
# A run of ours under this many seconds is short enough for a hiccup of the machine to show, so a median counts.
SHORT = 2
RUNS = 3
# Seconds for Python's start, which Storm's own alarm does not count.
GRACE = 15

STORM = """
import resource, signal, sys, time, stormpy
model_file, property_file, seconds, memory = sys.argv[1:]
formula = open(property_file).read()
resource.setrlimit(resource.RLIMIT_DATA, (int(memory), int(memory)))
signal.setitimer(signal.ITIMER_REAL, float(seconds))
start = time.perf_counter()
program = stormpy.parse_prism_program(model_file, prism_compatibility=True)
properties = stormpy.parse_properties(formula, program)
model = stormpy.build_model(program, properties)
result = stormpy.model_checking(model, properties[0], only_initial_states=True, environment=stormpy.Environment())
elapsed = time.perf_counter() - start
signal.setitimer(signal.ITIMER_REAL, 0)
print("answer:", elapsed, result[model.initial_states[0]])
"""

Status = Literal["done", "stopped", "unproved", "failed", "out of memory"]


@dataclass(frozen=True)
class Run:
    status: Status
    seconds: float
    megabytes: float
    value: float | None = None

    def counted(self, limit: float) -> float:
        """A run that is not done counts as the whole limit."""
        return self.seconds if self.status == "done" else limit

    def time(self, limit: float) -> str:
        if self.status == "done":
            return f"{self.seconds:.3f}" if self.seconds < 1 else f"{self.seconds:.2f}"
        return f">{limit:g}" if self.status == "stopped" else self.status


def failure(who: str, case: Case, ended: Ended, said: str) -> Run:
    last = said.strip().rpartition("\n")[2]
    print(f"{case.name}: {who} ended with {ended.code}: {last[:300]}", file=sys.stderr)
    return Run("failed", ended.seconds, ended.megabytes)


def ours_once(binary: Path, case: Case, limit: float, options: list[str]) -> Run:
    ended = measure_within([str(binary), "check", "--json", *case.subject(), "-f", case.formula, *options], limit)
    if ended.stopped:
        return Run("stopped", limit, ended.megabytes)
    who = " ".join(["petrilens", *options])
    try:
        result = json.loads(ended.output)["results"][0]
    except (ValueError, LookupError):
        return failure(who, case, ended, ended.errors or " ".join(ended.output.split()))
    if ended.code != 0 or result["value"] is None:
        return failure(who, case, ended, result.get("error", ended.errors))
    status: Status = "done" if result["guarantee"] == "proved" else "unproved"
    return Run(status, ended.seconds, ended.megabytes, float(result["value"]))


def ours(binary: Path, case: Case, limit: float, options: list[str]) -> Run:
    """The time is that of the whole process."""
    first = ours_once(binary, case, limit, options)
    if first.status != "done" or first.seconds >= SHORT:
        return first
    runs = [first, *(ours_once(binary, case, limit, options) for _ in range(RUNS - 1))]
    return sorted(runs, key=lambda run: run.counted(limit))[RUNS // 2]


def install_storm(home: Path) -> Path:
    if not (home / "bin/python").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    subprocess.run([home / "bin/pip", "install", "--quiet", "--disable-pip-version-check", STORMPY], check=True)
    return home / "bin/python"


class Storm:
    """Runs Storm on petrilens's PRISM export, from up to `jobs` threads. With `keep`, that file remembers the runs."""

    def __init__(self, home: Path, binary: Path, limit: float, jobs: int, keep: Path | None) -> None:
        self.python, self.binary, self.limit, self.keep = install_storm(home), binary, limit, keep
        # Past its share an allocation fails, before the kernel has to end some process.
        self.memory = int(0.9 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / jobs)
        kept = json.loads(keep.read_text()) if keep is not None and keep.exists() else {}
        self.runs = {key: Run(**fields) for key, fields in kept.items()}
        self.lock = threading.Lock()

    def run(self, case: Case) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            model, properties = Path(folder, "net.prism"), Path(folder, "net.props")
            export = ["--to", "prism", "-f", case.formula, "-o", str(model), "--properties", str(properties)]
            subprocess.run([self.binary, "convert", *case.subject(for_export=True), *export], check=True)
            # A kept run holds only for the same question.
            question = f"{STORMPY} {self.limit:g} {model.read_text()} {properties.read_text()}"
            key = f"{case.name} {hashlib.sha256(question.encode()).hexdigest()[:12]}"
            run = self.runs.get(key) or self.measure(case, model, properties)
        # A failure may be an interruption, and is tried again.
        if self.keep is not None and run.status != "failed":
            with self.lock:
                self.runs[key] = run
                self.keep.write_text(json.dumps({name: asdict(kept) for name, kept in self.runs.items()}, indent=1))
        return run

    def measure(self, case: Case, model: Path, properties: Path) -> Run:
        arguments = [self.python, "-c", STORM, model, properties, self.limit, self.memory]
        ended = measure_within([str(argument) for argument in arguments], self.limit + GRACE)
        if ended.stopped or ended.code == -signal.SIGALRM:
            return Run("stopped", self.limit, ended.megabytes)
        if "MemoryError" in ended.errors or "bad_alloc" in ended.errors or ended.code == -signal.SIGKILL:
            return Run("out of memory", ended.seconds, ended.megabytes)
        if ended.code != 0:
            return failure("Storm", case, ended, ended.errors)
        seconds, value = ended.output.split("answer:")[1].split()[:2]
        return Run("done", float(seconds), ended.megabytes, float(value))
