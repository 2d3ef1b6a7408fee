PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

# The tests also run the check, and their tables do not belong in a GitHub job's summary.
PYTEST := GITHUB_STEP_SUMMARY= $(BIN)/python -m pytest -n 2 --dist worksteal

.PHONY: run install test test-slow lint verify-data check results

run: $(READY)
	$(BIN)/python -m reproductions.zhang2022

install: $(READY)

test: $(READY)
	$(PYTEST) -m "not slow"

test-slow: $(READY)
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify-data: $(READY)
	$(BIN)/python -m reproductions data --verify

check: $(READY)
	$(BIN)/python -m reproductions check

# A paper leaves its folder alone while the numbers agree, unless a figure is missing.
results: $(READY)
	rm -f results/*/*.png
	$(BIN)/python -m reproductions all --data measured
	$(BIN)/python -m reproductions benchmark --data measured --rescore
	for protocol in unseen-temperature second-cell transfer; do \
	  $(BIN)/python -m reproductions benchmark --data measured --protocol $$protocol || exit; \
	done
	$(BIN)/python -m reproductions report

$(READY): requirements.txt pyproject.toml
	$(PYTHON) common/platforms.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
