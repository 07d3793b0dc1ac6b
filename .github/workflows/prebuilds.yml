# Builds the addon for each platform, tries it there, and packs a tarball that holds them all.
name: Prebuilds
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  # Removing build/ makes the last command load the prebuild.
  BUILD: >-
    npm ci --ignore-scripts && npm run prepare && npm run prebuilds && rm -rf build &&
    node dist/bundle/cli.js validate samples/knot.glb

jobs:
  linux:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        libc: [glibc, musl]
        include:
          - { libc: glibc, image: "node:24-bookworm", setup: "true" }
          - { libc: musl, image: "node:24-alpine", setup: "apk add g++ make python3" }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: docker run --rm -v "$PWD:/src" -w /src ${{ matrix.image }} sh -c "${{ matrix.setup }} && $BUILD"
      - uses: actions/upload-artifact@v4
        with:
          name: prebuilds-${{ matrix.runner }}-${{ matrix.libc }}
          path: prebuilds

  desktop:
    strategy:
      matrix:
        runner: [macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: eval "$BUILD"
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: prebuilds-${{ matrix.runner }}
          path: prebuilds

  pack:
    needs: [linux, desktop]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/download-artifact@v4
        with:
          pattern: prebuilds-*
          path: prebuilds
          merge-multiple: true
      - run: npm ci --ignore-scripts && npm run prepare && npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: "*.tgz"
