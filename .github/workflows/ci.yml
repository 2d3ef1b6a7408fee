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
    timeout-minutes: 45
    env:
      SOC_DATA_DIR: ${{ github.workspace }}/data
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - uses: actions/cache@v4
        with:
          path: |
            data/calce-inr18650-20r
            data/panasonic-18650pf
          key: data-${{ hashFiles('common/datasets/registry.csv') }}
      # The official A123 workbooks are not what the stored models were trained on.
      - name: Download and verify the measured data
        run: |
          pip install -r requirements.txt
          python -m reproductions data calce-inr18650-20r panasonic-18650pf --fetch --verify
      - run: bash .ci/run
