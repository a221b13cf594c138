#!/usr/bin/env bash
# Tests the plugin in headless Neovim. Usage: editors/neovim/test.sh BINARY
set -euo pipefail
. "$(dirname "$0")/../tools.sh"
need_neovim

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/bin"
ln -s "$(realpath "$1")" "$scratch/bin/petrilens"
cp -r "$root/editors/fixtures" "$scratch/my nets"
cp -r "$root/editors/neovim/test/fixtures" "$scratch/repository"
mkdir "$scratch/repository/.git"
cd "$scratch/my nets"
export PLUGIN=$root/editors/neovim MODELS=$root/models PATH=$scratch/bin:$PATH
export XDG_{CONFIG,DATA,STATE,CACHE}_HOME=$scratch/home
timeout 300 "$NVIM_BINARY" --headless -i NONE -u "$PLUGIN/test/init.lua" \
  -c 'lua vim.schedule(function() dofile(vim.env.PLUGIN .. "/test/run.lua") end)' </dev/null
