name: Tests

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
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Run the README's test command
        if: runner.os != 'Windows'
        run: |
          python3 -m venv .venv && .venv/bin/pip install -qe ".[test]" && .venv/bin/pytest -n 2
      - name: Run the same with the paths of Windows
        if: runner.os == 'Windows'
        shell: bash
        run: |
          python -m venv .venv && .venv/Scripts/pip install -qe ".[test]" && .venv/Scripts/pytest -n 2
