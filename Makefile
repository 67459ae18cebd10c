PYTHON ?= python3
BIN := .venv/bin

.PHONY: figures test test-all lint

figures: .venv/installed
	$(BIN)/eibif figures

test: .venv/installed-dev
	$(BIN)/pytest -n auto

test-all: .venv/installed-dev
	$(BIN)/pytest -n auto --thorough

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
