name: Tests

on:
  push:
    branches: [main]
  pull_request:

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

permissions:
  contents: read

jobs:
  debian:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - run: apt-get update && apt-get install -y git make ca-certificates
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
          persist-credentials: false
      - run: git config --global --add safe.directory "$PWD" && make test-all
      - run: make docs

  conda:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v3
      - run: make conda-tests
        shell: bash -el {0}

  # Not supported: this shows what stands in the way.
  graph-tool-3:
    runs-on: ubuntu-latest
    continue-on-error: true
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: sed -i 's/graph-tool-base >=2.45,<3/graph-tool-base >=3/' conda-env.yml
      - uses: mamba-org/setup-micromamba@v3
        with:
          environment-file: conda-env.yml
          create-args: pytest hypothesis pyyaml
      - run: pip install --no-build-isolation . && pytest -m 'not slow'
        shell: bash -el {0}
