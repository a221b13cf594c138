#!/usr/bin/env bash
# Cross-builds for Windows and ARM Linux, and tries the builds under Wine and QEMU. Too slow for tests/run.sh.
# Needs Debian 12 on x86-64, Python 3.11 and npm. Missing system packages are installed with apt-get.
set -euo pipefail
. "$(dirname "$0")/../../editors/tools.sh"
cd "$root"
[ $# = 0 ] || { echo "usage: tests/platforms/run.sh" >&2 && exit 2; }

WINDOWS=x86_64-pc-windows-gnu
ARM=aarch64-unknown-linux-gnu
work=$root/target/platforms

step() { printf '\n== %s (%d s in)\n' "$1" "$SECONDS"; }

# Debian's Rust comes with the sources of the standard library, so no target has to be fetched with rustup.
# The profile is that of a release, unoptimized: overflow checks in the standard library would change the assembly.
cross() {
  PATH=/usr/bin:$PATH RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_PROFILE_RELEASE_OPT_LEVEL=0 \
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
    /usr/bin/cargo build --release --locked -Zbuild-std=std,panic_unwind --target-dir "$work" "$@"
}

step "Tools"
for rival in rustc rustup; do
  if [ "$(dpkg-query -W -f '${db:Status-Status}' $rival 2>/dev/null)" = installed ]; then
    echo "error: this needs Debian's rustc-web, and installing that would remove your package $rival" >&2
    exit 1
  fi
done
need_debian rustc-web cargo-web rust-web-src gcc-mingw-w64-x86-64 wine wine64 \
  gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user

step "Build for Windows"
cross --target $WINDOWS
windows=$work/$WINDOWS/release/petrilens.exe

step "Build for ARM"
cross --target $ARM --message-format json-render-diagnostics >"$work/arm.json"
arm=$work/$ARM/release/petrilens

# A failure does not keep the other checks from running.
failed=()

step "Windows, under Wine"
# Wine gets a C: drive of its own, and offers no downloads and no menu entries.
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
unset DISPLAY WAYLAND_DISPLAY
trap 'wineserver --kill || true' EXIT
wineboot --init 2>"$work/wine.log" || { cat "$work/wine.log" && exit 1; }
x86_64-w64-mingw32-gcc -Wall -Werror -shared tests/platforms/prng.c -ladvapi32 \
  -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
python3 tests/platforms/drive.py windows wine "$windows" || failed+=(Windows)

step "ARM, under QEMU"
aarch64-linux-gnu-gcc -Wall -Werror -shared -fPIC tests/platforms/spawn.c -o "$work/spawn.so"
# The path is relative because LD_PRELOAD cannot hold a space.
QEMU_LD_PREFIX=/usr/aarch64-linux-gnu QEMU_SET_ENV=LD_PRELOAD=${work#"$root/"}/spawn.so \
  python3 tests/platforms/drive.py linux qemu-aarch64 "$arm" || failed+=(ARM)

step "NEON"
python3 tests/platforms/neon.py "$work/arm.json" /usr/bin/rustc || failed+=(NEON)

step "Packages"
python3 tests/platforms/packages.py "win32-x64=$windows" "linux-arm64=$arm" || failed+=(packages)

[ ${#failed[@]} = 0 ] || { step "Failed: ${failed[*]}" && exit 1; }
step "All passed"
