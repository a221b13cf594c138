#!/usr/bin/env bash
# Installs Snakemake under target/ and tests the workflow. Usage: workflow/test.sh [BINARY]
set -euo pipefail
. "$(dirname "$0")/tests/install.sh"
"$venv/bin/python" "$root/workflow/tests/test_workflow.py"
