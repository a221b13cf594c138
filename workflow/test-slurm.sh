#!/usr/bin/env bash
# Runs the workflow on a real Slurm of one node, and cancels a job. Usage: workflow/test-slurm.sh [BINARY]
# Needs root on Debian 12. Missing system packages are installed with apt-get. Too slow for tests/run.sh.
set -euo pipefail
[ "$(id -u)" = 0 ] || { echo "error: this needs root, to give Slurm namespaces of its own" >&2 && exit 1; }
. "$(dirname "$0")/../editors/tools.sh"
. "$root/workflow/tests/install.sh"
need_debian slurmctld slurmd slurm-client munge iproute2

# In there Slurm reaches no network and no other Slurm, and all its processes end with the test.
exec unshare --net --mount --pid --fork --mount-proc --kill-child "$venv/bin/python" "$root/workflow/tests/test_slurm.py"
