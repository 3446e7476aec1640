PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format qt-libraries

demo: .venv/.demo qt-libraries
	$(BIN)/sleepreview demo

test: .venv/.dev qt-libraries
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

qt-libraries:
	@PYTHON=$(PYTHON) sh scripts/qt_libraries.sh

.venv/.torch:
	$(PYTHON) scripts/install.py --torch-only
	touch $@

.venv/.demo: pyproject.toml .venv/.torch
	$(BIN)/python -m pip install --quiet --editable ".[staging]"
	touch $@

.venv/.dev: pyproject.toml .venv/.torch
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.demo
