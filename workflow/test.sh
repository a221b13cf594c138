#!/bin/sh
# Installs Snakemake under target/ and tests the workflow. Usage: workflow/test.sh [BINARY]
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
venv=$root/target/snakemake
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$root/workflow/requirements.txt"
PETRILENS=${1:-$root/target/debug/petrilens} "$venv/bin/python" "$root/workflow/test_workflow.py"
