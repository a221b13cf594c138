"""Stands in for the binary, and has the first attempt of one shard killed once that has recorded a result.

Usage: victim.py I/N ARGUMENT...
"""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def whole_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def main(shard: str, *arguments: str) -> None:
    command, report = [os.environ["PETRILENS"], *arguments], Path("killed.json")
    if shard not in arguments or report.exists():
        os.execv(command[0], command)
    progress = Path(arguments[arguments.index("--resume") + 1])
    process = subprocess.Popen(command)
    while process.poll() is None and len(whole_lines(progress)) < 2:
        time.sleep(0.001)
    process.send_signal(signal.SIGSTOP)
    job = os.environ["SLURM_JOB_ID"] if "PETRILENS_TEST_SLURM" in os.environ else None
    report.write_text(json.dumps({"job": job, "progress": whole_lines(progress)}))
    if job:
        subprocess.run(["scancel", job], check=True)
        signal.pause()
    process.kill()
    sys.exit(128 - process.wait())


if __name__ == "__main__":
    main(*sys.argv[1:])
