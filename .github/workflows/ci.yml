# Everything that must pass before a change lands, on the Debian release that .ci/run is written for.
name: ci

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    container:
      image: python:3.11-bookworm
      options: --init # some tests kill processes, and something must reap them
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - run: .ci/run
      - uses: actions/upload-artifact@v6
        with:
          name: site
          path: build/site
