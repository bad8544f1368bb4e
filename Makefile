PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ARGS ?= model=gnn flows=fos

.PHONY: run test lint manual lowest install

run: install
	$(BIN)/python scripts/train.py $(ARGS)

test: install
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lowest:
	PYTHON=$(PYTHON) .ci/check-lowest

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev,docs,launchers,ray]"
	touch $@
