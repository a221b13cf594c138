"""Runs a command as a whole process, and measures its time and peak memory."""

import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/release/petrilens"


@dataclass
class Measured:
    seconds: float
    megabytes: float
    output: str


def measure(command: list[str]) -> Measured:
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(f"{' '.join(command)} ended with {process.returncode}:\n{output}")
    return Measured(time.monotonic() - start, usage.ru_maxrss / 1024, output)


@dataclass
class Ended(Measured):
    errors: str
    # Negative for a signal.
    code: int
    stopped: bool


def measure_within(command: list[str], limit: float) -> Ended:
    """Kills the process after `limit` seconds, and leaves a failure to the caller."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.monotonic()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        timer = threading.Timer(limit, os.kill, (process.pid, signal.SIGKILL))
        timer.start()
        try:
            # The process is reaped only once the timer is gone, so that its id cannot pass to another before a kill.
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            seconds = time.monotonic() - start
        except KeyboardInterrupt:
            os.kill(process.pid, signal.SIGKILL)
            raise
        finally:
            timer.cancel()
            timer.join()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = code = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        stopped = code == -signal.SIGKILL and seconds >= limit
        return Ended(seconds, usage.ru_maxrss / 1024, output.read(), errors.read(), code, stopped)


def subject(model: str, size: int | None) -> list[str]:
    """The arguments that name a case study."""
    return [str(ROOT / f"models/{model}.andl"), *([] if size is None else ["--const", f"N={size}"])]


def check(binary: Path, arguments: list[str], formula: str) -> tuple[Measured, dict[str, Any]]:
    run = measure([str(binary), "check", "--json", *arguments, "-f", formula])
    return run, json.loads(run.output)["results"][0]
