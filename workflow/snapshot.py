"""Freezes what a run of the workflow is asked, so that its jobs do not depend on files that may be edited."""

import hashlib
import json
import shlex
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from snakemake_interface_common.exceptions import WorkflowError


@dataclass(frozen=True)
class Question:
    arguments: list[str]
    """Those of `check`, starting with the files."""
    shards: int

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / "question.json").read_bytes()))


def words(setting: str | list[object]) -> list[str]:
    """A setting may be a list, or one text that is split as a shell would."""
    return shlex.split(setting) if isinstance(setting, str) else [str(word) for word in setting]


def save_snapshot(binary: str, question: Question, path: Path) -> None:
    """Only the binary knows which further files the named ones lead to."""
    command = [binary, "check", *question.arguments, "--save-snapshot", str(path)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except OSError as error:
        advice = "set `local_petrilens` to a binary that runs on this machine"
        raise WorkflowError(f"cannot run {binary} to take a snapshot ({error.strerror}); {advice}") from None
    if done.returncode != 0:
        raise WorkflowError(f"cannot take a snapshot of the model:\n{done.stderr}")


def freeze(config: Mapping[str, Any]) -> Path:
    """Gives the folder with `question.json` and `snapshot.jsonl`.

    It is named after their content, so a changed model never meets the shards of the old one.
    """
    files = words(config.get("files", []))
    question = Question(files + words(config.get("arguments", [])), int(config.get("shards", 4)))
    if not files or question.shards < 1:
        raise WorkflowError("set `files` to the net and its property files, and `shards` to 1 or more")
    shards = Path(config.get("results", "results")) / "shards"
    shards.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=shards) as scratch:
        parts = [Path(scratch, "question.json"), Path(scratch, "snapshot.jsonl")]
        parts[0].write_text(json.dumps(asdict(question)))
        save_snapshot(config.get("local_petrilens", config.get("petrilens", "petrilens")), question, parts[1])
        folder = shards / hashlib.sha256(b"".join(part.read_bytes() for part in parts)).hexdigest()[:12]
        folder.mkdir(exist_ok=True)
        for part in parts:
            # A newer copy would make Snakemake compute the finished shards again.
            if not (folder / part.name).exists():
                part.replace(folder / part.name)
    return folder
