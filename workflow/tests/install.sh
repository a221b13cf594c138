# shellcheck shell=bash
# Installs Snakemake and its executors under target/. Sourced with the test script's arguments: [BINARY]

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
venv=$root/target/snakemake
PETRILENS=$(realpath -e "${1:-$root/target/debug/petrilens}")
export PETRILENS
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$root/workflow/tests/requirements.txt"
