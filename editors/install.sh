#!/usr/bin/env bash
# Installs all that editors/test.sh needs.
set -euo pipefail
. "$(dirname "$0")/tools.sh"

need_debian chromium fonts-dejavu-core lua-check python3-venv
need_node
need_modules
need_neovim
need_code_server
need_emmylua
