# Each target builds the environment that it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Compiling only the modules that are used, as they are used, halves the time to install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint validate bench

demo: $(VENV)/.product
	mkdir -p build
	$(BIN)/pgxframe design examples/max3.toml -o build/design.json
	$(BIN)/pgxframe monitor build/design.json examples/data/look1.csv examples/data/look2.csv

test: $(VENV)/.tools
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: $(VENV)/.tools
	$(BIN)/python -m tests.comparisons

bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@
