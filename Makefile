PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-hub lint

demo: .venv/installed
	$(BIN)/zoo demo $(if $(IMAGE),"$$IMAGE")

test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses 2 --dist loadfile

test-hub: .venv/installed
	$(BIN)/pytest -q tests/hub

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
