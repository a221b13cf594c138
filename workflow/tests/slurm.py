"""A real Slurm of one node, for a process that has network, mount and process namespaces of its own."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

CONFIGURATION = """ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
KillWait=2
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
"""


def run(*command: str) -> str:
    return subprocess.check_output(command, text=True)


def isolate(folder: Path) -> None:
    if os.getpid() != 1:
        raise RuntimeError("this changes mounts and addresses, so it runs only through workflow/test-slurm.sh")
    run("ip", "link", "set", "lo", "up")
    # With no address but 127.0.0.1, `getaddrinfo` finds nothing.
    run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    # Snakemake's plugin drops SLURM_CONF, so the configuration must be in its usual place.
    run("mount", "--bind", str(folder), "/etc/slurm")
    # The machine's control groups are none of this Slurm's business.
    run("mount", "--types", "tmpfs", "none", "/sys/fs/cgroup")


def is_idle() -> bool:
    asked = subprocess.run(["sinfo", "--noheader", "--format=%T"], capture_output=True, text=True, check=False)
    return asked.stdout.strip() == "idle"


@contextmanager
def cluster() -> Iterator[None]:
    """Enters once the node takes jobs."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        # Unless it is told a version, slurmd looks for the control groups, which are hidden from it.
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key").touch(mode=0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        for name in ["state", "spool"]:
            (folder / name).mkdir()
        isolate(folder)
        log = stack.enter_context((folder / "daemons.log").open("w"))
        daemons: list[subprocess.Popen[bytes]] = []

        def start(*command: str) -> None:
            daemons.append(stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log)))
            stack.callback(daemons[-1].kill)

        def wait(end: float) -> None:
            if time.monotonic() > end or any(daemon.poll() is not None for daemon in daemons):
                raise RuntimeError(f"Slurm did not start:\n{Path(log.name).read_text()}")
            time.sleep(0.2)

        end = time.monotonic() + 120
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ["key", "pid", "seed"]]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        while not (folder / "munge.socket").exists():
            wait(end)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        while not is_idle():
            wait(end)
        yield


def jobs() -> dict[str, tuple[str, str]]:
    """The state and the memory of every job so far, by its number."""
    lines = run("squeue", "--noheader", "--states=all", "--format=%i %T %m").splitlines()
    return {number: (state, memory) for number, state, memory in map(str.split, lines)}
