name: CI
on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run

  # Node-API is stable, so users of each of these build or load the same addon.
  node:
    strategy:
      fail-fast: false
      matrix:
        version: [22, 24, 26]
    runs-on: ubuntu-latest
    container: node:${{ matrix.version }}-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update -qq && apt-get install -y -qq --no-install-recommends chromium redis-server
      - run: npm ci && npm test
