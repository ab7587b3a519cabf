PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: backtest test test-slow lint format bench which-model baseline check-baseline clean

backtest: $(READY)
	$(BIN)/corrrisk backtest configs/djia.yaml

test: $(READY)
	$(BIN)/pytest -n auto --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -n auto -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict corrrisk

format: $(READY)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# `make bench ONLY=dcc` runs one benchmark.
bench: $(READY)
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m tests.benchmarks $(ONLY)

# A small run must give the forecasts that are committed; see docs/automation.md.
check-baseline: $(READY)
	$(BIN)/corrrisk backtest tests/baseline/spec.yaml --out results/baseline --fresh --quiet
	$(BIN)/corrrisk compare tests/baseline/expected results/baseline --tolerance 1e-4

# After a change that is meant to move them. The commit should say why they moved.
baseline: $(READY)
	$(BIN)/python -m tests.baseline.renew

# Takes about half an hour. `make which-model ONLY=fx` runs one panel.
which-model: $(READY)
	$(BIN)/python -m tests.benchmarks.which_model $(ONLY)

clean:
	rm -rf $(VENV) dist .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
