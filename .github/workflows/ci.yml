name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Needs no download, so a publisher's outage cannot hide a fault in the code.
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: bash .ci/run --tests-only

  check:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - uses: actions/cache@v6
        with:
          path: |
            data/calce-inr18650-20r
            data/panasonic-18650pf
            data/lg-18650hg2
          key: data-${{ hashFiles('common/datasets/registry.csv') }}
      - run: pip install -r requirements.txt
      # The official A123 workbooks are not what the stored models were trained on.
      - name: Download and verify the measured data
        run: python -m reproductions data calce-inr18650-20r panasonic-18650pf lg-18650hg2 --fetch --verify
      - name: Hold every RMSE to the published one, and retrain
        run: python -m reproductions check
      # These tests also run the check, and their tables do not belong in the job's summary.
      - run: GITHUB_STEP_SUMMARY= python -m pytest -m measured
