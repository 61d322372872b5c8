# Each target sets up what it needs in .venv.
# Without cached bytecode, each program that a test starts would compile all its imports anew.
unexport PYTHONDONTWRITEBYTECODE
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-quick test-windows wheels lint benchmark

demo: .venv/installed
	$(BIN)/bci-demo $(ARGS)

# More workers than cores, since most of the time is spent waiting for EEG in real time.
test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses 4 --dist worksteal $(ARGS)

test-quick: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

# One test at a time, since those that press keys share a desktop.
test-windows: .venv/installed-dev
	.ci/windows python -m pytest $(ARGS)

wheels: .venv/installed-dev
	.ci/wheels

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml setup.py constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ .venv/installed
