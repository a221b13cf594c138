"""Installs conda-forge's build of actionlint, without a conda program. Usage: actionlint.py VERSION FOLDER"""

import asyncio
import sys
import tempfile
from pathlib import Path

from rattler import Gateway, VirtualPackage, install, solve


async def main(version: str, folder: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="petrilens-") as scratch:
        gateway = Gateway(cache_dir=Path(scratch, "index"))
        records = await solve(
            ["conda-forge"], [f"actionlint =={version}"], gateway, virtual_packages=VirtualPackage.detect()
        )
        await install(records, folder, cache_dir=Path(scratch, "packages"), show_progress=False)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    asyncio.run(main(sys.argv[1], Path(sys.argv[2]).resolve()))
