PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ARGS ?= model=gnn flows=fos
OUTSIDE_VENV ?= .venv-outside
DATA ?= data
RESULTS ?=
PIP_FLAGS ?=
# The tests of a file stay in one worker, as they share fitted runs or a Ray cluster.
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-slow test-all lint manual wheel lowest install results outside

run: install
	$(BIN)/python scripts/train.py $(ARGS)

test: install
	$(PYTEST) -m "not slow"

test-slow: install
	$(PYTEST) -m slow

test-all: install
	$(PYTEST)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

wheel: install
	.ci/check-wheel

lowest:
	PYTHON=$(PYTHON) .ci/check-lowest

results: install outside
	$(BIN)/python scripts/benchmarks/results/rebuild.py "$(DATA)" --outside-python $(OUTSIDE_VENV)/bin/python $(RESULTS)

outside: $(OUTSIDE_VENV)/installed

$(OUTSIDE_VENV)/installed: scripts/benchmarks/outside/requirements.txt
	$(PYTHON) -m venv $(OUTSIDE_VENV)
	$(OUTSIDE_VENV)/bin/python -m pip install --quiet --requirement $<
	touch $@

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --constraint constraints.txt --editable ".[dev,docs,launchers,pretrained,ray,serve]"
	touch $@
