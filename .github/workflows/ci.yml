# NOT YET RUN: no push has gone through this workflow. Expect to correct it on its first run.
name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/set-up
      - if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy && lint-imports
      - run: python -m pytest -n 2 --dist worksteal

  installer:
    if: github.event_name != 'pull_request'
    needs: test
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/set-up
      - name: Fetch the licence texts that Qt's wheels lack
        run: |
          mkdir licences
          curl -fsSL https://www.gnu.org/licenses/lgpl-3.0.txt -o licences/LGPL-3
          curl -fsSL https://www.gnu.org/licenses/gpl-3.0.txt -o licences/GPL-3
      - if: runner.os == 'Linux'
        run: |
          python packaging/build.py
          packaging/smoke-test.sh
          tar -C dist -caf "dist/SleepReview-$(cat dist/SleepReview/VERSION)-linux.tar.gz" SleepReview
      - if: runner.os == 'Windows'
        run: |
          python packaging/build.py --licence-texts licences
          dist/SleepReview/sleepreview.exe doctor --staging
          choco install innosetup --no-progress
          "/c/Program Files (x86)/Inno Setup 6/ISCC.exe" packaging/windows/sleepreview.iss
      - if: runner.os == 'macOS'
        run: |
          python packaging/build.py --licence-texts licences
          dist/SleepReview.app/Contents/MacOS/sleepreview doctor --staging
          packaging/macos/make-dmg.sh
      - uses: actions/upload-artifact@v4
        with:
          name: SleepReview-${{ runner.os }}
          path: dist/SleepReview-*
          if-no-files-found: error
