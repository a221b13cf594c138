#!/usr/bin/env bash
# Installs what it needs, then lints, type-checks and tests both editor packages. Usage: editors/test.sh [BINARY]
set -euo pipefail
. "$(dirname "$0")/tools.sh"
binary=$(realpath -e "${1:-$root/target/debug/petrilens}")

"$root/editors/install.sh"
need_node
need_neovim

cd "$root/editors/vscode"
PATH=$PWD/node_modules/.bin:$PATH
prettier --print-width 120 --check . ../../syntaxes
eslint --max-warnings 0 .
tsc
tsc --project webview
node --test --test-reporter=spec --no-warnings test/*.test.mjs

cd "$root/editors/neovim"
luacheck --quiet .
VIMRUNTIME=$("$NVIM_BINARY" --clean --headless -c 'lua io.write(vim.env.VIMRUNTIME)' -c quit) \
  "$tools/emmylua-$EMMYLUA/bin/emmylua_check" --warnings-as-errors .

"$root/editors/neovim/test.sh" "$binary"
"$root/editors/vscode/test.sh" "$binary"
