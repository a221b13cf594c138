#!/usr/bin/env bash
# Packages the extension and drives it in real VS Code. Usage: editors/vscode/test.sh BINARY
set -euo pipefail
. "$(dirname "$0")/../tools.sh"
need_debian chromium fonts-dejavu-core
need_node
need_code_server

PETRILENS=$(realpath "$1")
export PETRILENS VSIX=$tools/tested.vsix SCREENSHOTS=$tools/screenshots
rm -rf "$SCREENSHOTS"
"$root/editors/vscode/package.sh" "$PETRILENS" "$VSIX" >/dev/null
node --test --test-reporter=spec "$root/editors/vscode/test/workbench.e2e.mjs"
