# Builds a binary and a wheel for each system, and the VS Code extension, and keeps them as artifacts. It publishes nothing.
name: build

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Do without the Visual C++ runtime and NASM
        if: runner.os == 'Windows'
        run: |
          echo "RUSTFLAGS=-C target-feature=+crt-static" >> "$GITHUB_ENV"
          echo "AWS_LC_SYS_PREBUILT_NASM=1" >> "$GITHUB_ENV"
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: "1.95"
          target: ${{ matrix.target }}
          # A Linux binary needs the glibc that it was built on, or a later one.
          manylinux: "2_28"
          args: --release --out dist
      - name: Check the example with the wheel
        run: |
          python -m pip install --no-index dist/*.whl
          steplint check testdata/pump-mended.stp
          status=0
          steplint check testdata/pump.stp || status=$?
          test "$status" = 1
      - name: Take the binary out of the wheel
        # In an archive, since an artifact does not keep the permission to execute.
        run: |
          python -m zipfile --extract dist/*.whl unpacked
          mkdir steplint
          install -m 755 unpacked/*.data/scripts/steplint* steplint/
          cp LICENSE README.md steplint/
          tar -czf "steplint-${{ matrix.target }}.tar.gz" steplint
      - uses: actions/upload-artifact@v4
        with:
          name: steplint-${{ matrix.target }}
          if-no-files-found: error
          path: |
            dist/*.whl
            steplint-*.tar.gz

  vscode:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: "22"
      - run: npm ci --ignore-scripts && npm run package
        working-directory: editors/vscode
      - uses: actions/upload-artifact@v4
        with:
          name: steplint-vscode
          if-no-files-found: error
          path: editors/vscode/steplint.vsix
