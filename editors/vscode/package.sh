#!/usr/bin/env bash
# Builds target/petrilens.vsix, or target/petrilens-NAME.vsix, with the server inside.
# It also runs in Git's bash on Windows, and in the bash 3 of macOS.
set -euo pipefail
. "$(dirname "$0")/../tools.sh"

usage="usage: editors/vscode/package.sh [--target NAME] [BINARY [OUTPUT]]
NAME is linux-x64, linux-arm64, win32-x64, win32-arm64, darwin-x64 or darwin-arm64."
refuse() {
  printf 'error: %s\n%s\n' "$1" "$usage" >&2
  exit 2
}

target='' triple='' files=()
while [ $# -gt 0 ]; do
  case $1 in
    --target) target=${2:-} && [ -n "$target" ] && shift || refuse "--target needs a name" ;;
    --target=?*) target=${1#*=} ;;
    -h | --help) echo "$usage" && exit ;;
    -*) refuse "unknown option $1" ;;
    *) files+=("$1") ;;
  esac
  shift
done
[ ${#files[@]} -le 2 ] || refuse "too many arguments"

case $OSTYPE in
  msys* | cygwin*) suffix=.exe windows=msvc ;;
  *) suffix='' windows=gnu ;;
esac
case $target in
  '') ;;
  linux-x64) triple=x86_64-unknown-linux-gnu suffix='' ;;
  linux-arm64) triple=aarch64-unknown-linux-gnu suffix='' ;;
  win32-x64) triple=x86_64-pc-windows-$windows suffix=.exe ;;
  win32-arm64) triple=aarch64-pc-windows-msvc suffix=.exe ;;
  darwin-x64) triple=x86_64-apple-darwin suffix='' ;;
  darwin-arm64) triple=aarch64-apple-darwin suffix='' ;;
  *) refuse "unknown target $target" ;;
esac

[ ${#files[@]} -gt 0 ] ||
  cargo build --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$root/target" ${triple:+"--target=$triple"}
need_node
need_modules
node "$root/editors/vscode/package.mjs" "${files[0]:-$root/target/${triple:+$triple/}release/petrilens$suffix}" \
  "${files[1]:-$root/target/petrilens${target:+-$target}.vsix}" "$target"
