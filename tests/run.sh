#!/usr/bin/env bash
# Installs what the tests need under target/, then runs every linter, type checker and test.
# Needs Rust, Python 3.11 with venv, and npm. On Debian, missing system packages are installed with apt-get.
set -euo pipefail
cd "$(dirname "$0")/.."

ACTIONLINT=1.7.12
actionlint=target/actionlint-$ACTIONLINT/bin/actionlint

step() { printf '\n== %s (%d s in)\n' "$1" "$SECONDS"; }

# The other tools are fetched while Rust compiles.
mkdir -p target
{
  editors/install.sh
  [ -x target/python/bin/pip ] || python3 -m venv target/python
  target/python/bin/pip install --quiet --disable-pip-version-check --requirement tests/requirements.txt
  [ -x $actionlint ] || target/python/bin/python tests/platforms/actionlint.py $ACTIONLINT target/actionlint-$ACTIONLINT
  (. editors/tools.sh && need_debian shellcheck)
} >target/install.log 2>&1 &
installing=$!

step "Rust: format and lints"
cargo fmt --check
rustfmt --edition 2024 --check .fuzz/src/lib.rs .fuzz/fuzz_targets/*.rs tests/platforms/kernel.rs
# The inner layers are only opened in the second run, so that the first can find dead code.
cargo clippy --locked --all-targets -- -D warnings
cargo clippy --locked --features internals --bench product -- -D warnings

step "Rust: tests"
cargo test --locked --no-fail-fast

step "Tools"
wait "$installing" || { cat target/install.log && exit 1; }

step "Python: lints and types"
target/python/bin/ruff check --cache-dir target/ruff benches workflow tests/platforms
target/python/bin/mypy --strict --cache-dir target/mypy benches tests/platforms
# With the types of the Snakemake that the workflow's tests install.
(. workflow/tests/install.sh && target/python/bin/mypy --strict --cache-dir target/mypy --python-executable "$venv/bin/python" workflow)

step "Release workflow"
# It hands the workflow's scripts to shellcheck.
$actionlint .github/workflows/*.yml

step "Snakemake workflow"
workflow/test.sh

step "Editors"
editors/test.sh

step "All passed"
