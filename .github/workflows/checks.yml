name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # .ci/run installs Debian's Chromium, which Ubuntu offers only as a snap.
    container:
      image: python:3.11-bookworm
      # The tests that kill worker processes need an init process to reap them.
      options: --init --shm-size=2g
    steps:
      - uses: actions/checkout@v5
      - name: Let git read a checkout that belongs to another user
        run: git config --system --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
