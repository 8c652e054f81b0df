name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false # the vectors and the frozen files are compared byte by byte
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test]"
      - name: The kernels are built, and conform
        run: lzkit conform --implementation native --quick
      - run: python tests/plugins/fingerprint.py | tr -d '\r' > fingerprint.txt
      - uses: actions/upload-artifact@v4
        with:
          name: fingerprint-${{ matrix.os }}-${{ matrix.python }}
          path: fingerprint.txt
      - if: runner.os == 'Linux'
        run: pytest -n auto
      - if: runner.os != 'Linux' # other tests need GNU programs or the limits of Linux
        run: pytest -n auto tests/lzkit/_io tests/lzkit/cli/test_convert.py tests/lzkit/cli/test_windows.py tests/compatibility

  same-bytes:
    needs: tests
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
      - run: diff --from-file fingerprint-*/fingerprint.txt
