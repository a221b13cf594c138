name: Release

on:
  push:
    tags: ["v[0-9]*"]
  # A trial, which builds everything and publishes nothing.
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          # A binary needs a glibc as new as that of the machine that built it, so these are old.
          - { target: linux-x64, runner: ubuntu-22.04, triple: x86_64-unknown-linux-gnu }
          - { target: linux-arm64, runner: ubuntu-22.04-arm, triple: aarch64-unknown-linux-gnu }
          - { target: win32-x64, runner: windows-2025, triple: x86_64-pc-windows-msvc, suffix: .exe }
          - { target: win32-arm64, runner: windows-11-arm, triple: aarch64-pc-windows-msvc, suffix: .exe }
          - { target: darwin-x64, runner: macos-15-intel, triple: x86_64-apple-darwin }
          - { target: darwin-arm64, runner: macos-15, triple: aarch64-apple-darwin }
    env:
      TARGET: ${{ matrix.target }}
      TRIPLE: ${{ matrix.triple }}
      BINARY: target/${{ matrix.triple }}/release/petrilens${{ matrix.suffix }}
      RUSTUP_TOOLCHAIN: 1.95.0
      # Otherwise Windows users would have to install the Visual C++ runtime.
      RUSTFLAGS: ${{ startsWith(matrix.target, 'win32') && '-C target-feature=+crt-static' || '' }}
    steps:
      - name: Keep the line ends of the scripts
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - name: Build
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target "$TRIPLE" --no-self-update
          cargo build --release --locked --target "$TRIPLE"
      - name: Compare the versions with the tag
        if: github.ref_type == 'tag'
        run: |
          server=$("$BINARY" --version)
          extension=$(node -p 'require("./editors/vscode/package.json").version')
          echo "tag $GITHUB_REF_NAME, $server, extension $extension"
          test "$server" = "petrilens ${GITHUB_REF_NAME#v}"
          test "$extension" = "${GITHUB_REF_NAME#v}"
      - name: Compute 1 - exp(-1/2) on both exact engines
        run: |
          echo 'spn [smoke] { places: up = 1; transitions: fail : : [up - 1] : 0.5; }' >target/smoke.andl
          for engine in explicit symbolic; do
            "$BINARY" check target/smoke.andl --engine "$engine" --assert \
              -f 'P>0.39346 [ F[0,1] up = 0 ]' -f 'P<0.39348 [ F[0,1] up = 0 ]'
          done
      - name: Pack
        run: |
          editors/vscode/package.sh --target "$TARGET" "$BINARY" "target/dist/petrilens-$TARGET.vsix"
          mkdir "target/petrilens-$TARGET"
          cp -R "$BINARY" LICENSE README.md docs models "target/petrilens-$TARGET"
          cd target
          case $TARGET in
            win32-*) 7z a "dist/petrilens-$TARGET.zip" "petrilens-$TARGET" ;;
            *) tar -czf "dist/petrilens-$TARGET.tar.gz" "petrilens-$TARGET" ;;
          esac
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: target/dist
          if-no-files-found: error

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - name: Attach everything to a release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum petrilens-* >SHA256SUMS
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" --clobber petrilens-* SHA256SUMS
          else
            gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes petrilens-* SHA256SUMS
          fi
