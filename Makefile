# Each target builds the environment that it needs in .venv, or for the lowest versions in .venv-lowest.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
PROCESSES ?= auto
# Compiling only the modules that are used, as they are used, halves the time to install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint validate lowest bench

demo: $(VENV)/.product
	mkdir -p build
	$(BIN)/pgxframe design examples/max3.toml -o build/design.json
	$(BIN)/pgxframe monitor build/design.json examples/data/look1.csv examples/data/look2.csv

test: $(VENV)/.tools
	$(BIN)/pytest -n $(PROCESSES) --dist worksteal

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: $(VENV)/.tools lowest
	$(BIN)/python -m tests.comparisons

lowest: $(LOWEST)/.tools
	$(LOWEST)/bin/pytest -n $(PROCESSES) --dist worksteal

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

$(LOWEST)/.tools: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	touch $@
