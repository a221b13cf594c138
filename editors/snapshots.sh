#!/usr/bin/env bash
# Writes the scopes that the grammars give the files in models/ to syntaxes/snapshots.
set -euo pipefail
. "$(dirname "$0")/tools.sh"
need_node
need_modules

rm -rf "$root/syntaxes/snapshots"
node --test --test-reporter=dot --test-update-snapshots "$root/editors/vscode/test/grammars.test.mjs"
