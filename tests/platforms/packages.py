"""Packs the extension for other platforms, and looks into the packages. Usage: packages.py TARGET=BINARY..."""

import json
import struct
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from drive import Failure, require

SCRIPT = Path(__file__).resolve().parents[2] / "editors/vscode/package.sh"

# Only the start of a program, for the targets that cannot be built here.
HEADERS = {
    "linux-x64": b"\x7fELF\2\1\1".ljust(18, b"\0") + struct.pack("<H", 62),
    "win32-arm64": b"MZ".ljust(60, b"\0") + struct.pack("<I4sH", 64, b"PE", 0xAA64),
    "darwin-x64": struct.pack("<II", 0xFEEDFACF, 0x1000007),
    "darwin-arm64": struct.pack("<II", 0xFEEDFACF, 0x100000C),
}
UNIVERSAL = struct.pack(">III16xI16x", 0xCAFEBABE, 2, 0x1000007, 0x100000C)


def pack(target: str, binary: Path, output: Path) -> "subprocess.CompletedProcess[str]":
    output.unlink(missing_ok=True)
    return subprocess.run([SCRIPT, "--target", target, binary, output], capture_output=True, text=True, check=False)


def is_packed(target: str, binary: Path, output: Path) -> None:
    done = pack(target, binary, output)
    require(done.returncode == 0, f"{target}: {done.stderr}")
    server = "extension/server/petrilens" + (".exe" if target.startswith("win32") else "")
    with zipfile.ZipFile(output) as package:
        servers = [name for name in package.namelist() if name.startswith("extension/server/")]
        require(servers == [server], f"{target}: the package has {servers}")
        require(package.read(server) == binary.read_bytes(), f"{target}: the server is another file")
        require(package.getinfo(server).external_attr >> 16 & 0o100, f"{target}: the server is not executable")
        identity = ElementTree.fromstring(package.read("extension.vsixmanifest")).find(".//{*}Identity")
        named = None if identity is None else identity.get("TargetPlatform")
        require(named == target, f"{target}: the manifest names {named}")
        code = "extension/" + json.loads(package.read("extension/package.json"))["main"]
        require(code in package.namelist(), f"{target}: {code} is missing")


def is_refused(target: str, binary: Path, output: Path, reason: str) -> None:
    done = pack(target, binary, output)
    require(done.returncode != 0 and not output.exists(), f"{binary} was packed for {target}")
    require(reason in done.stderr, f"{target}: '{reason}' is not in: {done.stderr}")


def main(folder: Path) -> None:
    def program(name: str, header: bytes) -> Path:
        (folder / name).write_bytes(header.ljust(128, b"\0"))
        return folder / name

    built = {target: Path(binary) for target, _, binary in (word.partition("=") for word in sys.argv[1:])}
    binaries = {target: program(target, header) for target, header in HEADERS.items()} | built
    output = folder / "the package.vsix"
    for target, binary in binaries.items():
        is_packed(target, binary, output)
        for other in binaries.keys() - {target}:
            is_refused(other, binary, output, f"built for {target}")
        print(f"ok      {target}: {'the build' if target in built else 'a header'} is packed, and refused elsewhere")
    is_packed("darwin-arm64", program("universal", UNIVERSAL), output)
    is_refused("win32-x64", program("dos", b"MZ"), output, "no program")
    is_refused("linux-x64", folder / "missing", output, "not a file")
    is_refused("windows", binaries["linux-x64"], output, "unknown target")
    print("ok      a universal header is packed, and wrong arguments are refused")


if __name__ == "__main__":
    try:
        with tempfile.TemporaryDirectory(prefix="petrilens ") as scratch:
            main(Path(scratch))
    except Failure as failure:
        sys.exit(f"FAILED  {failure}")
