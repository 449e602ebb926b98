# This workflow passes actionlint, but has not been run on GitHub.
name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    name: ${{ matrix.os }}, ${{ matrix.dependencies }} dependencies
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        dependencies: [lowest, newest]
        include:
          - { dependencies: lowest, python: "3.11", resolution: lowest-direct }
          - { dependencies: newest, python: "3.13", resolution: highest }
    env:
      OMP_NUM_THREADS: 1
      OPENBLAS_NUM_THREADS: 1
      PROTEOQUANT_OFFLINE: 1 # tests on public data skip; .ci/run covers them
      PROTEOQUANT_QUICK: 1
    steps:
      - name: Keep the line endings of the repository
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install
        env:
          RESOLUTION: ${{ matrix.resolution }}
        run: |
          python -m pip install uv
          uv venv --python python .venv
          uv pip install --resolution "$RESOLUTION" --editable ".[dev]"
          if [ "$RUNNER_OS" = Windows ]; then scripts=Scripts; else scripts=bin; fi
          echo "$GITHUB_WORKSPACE/.venv/$scripts" >>"$GITHUB_PATH"
      - name: Run the demo
        run: proteoquant demo
      - name: Run the tests of the package
        run: pytest -q -n auto
      # The Makefile and the speed pages need Linux or macOS. With --touch, make takes
      # the environment above as installed.
      - name: Run the notebooks
        if: runner.os != 'Windows'
        run: |
          make --touch .venv/.dev
          make test-notebooks
      - name: Check the export, the style and the types
        if: runner.os == 'Linux' && matrix.dependencies == 'newest'
        run: make check-export lint
