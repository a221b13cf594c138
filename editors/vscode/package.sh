#!/usr/bin/env bash
# Builds target/petrilens.vsix with the server inside. Usage: editors/vscode/package.sh [BINARY [OUTPUT]]
set -euo pipefail
. "$(dirname "$0")/../tools.sh"

[ $# -gt 0 ] || cargo build --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$root/target"
need_node
need_modules
node "$root/editors/vscode/package.mjs" "${1:-$root/target/release/petrilens}" "${2:-$root/target/petrilens.vsix}"
