PYTHON ?= python3
BIN := .venv/bin

PYTEST := pytest -q --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-browser test-hub test-oldest lint

demo: .venv/installed
	$(BIN)/zoo demo $(if $(IMAGE),"$$IMAGE")

test: lint
	OMP_NUM_THREADS=1 $(BIN)/$(PYTEST)

test-browser: .venv/installed
	$(BIN)/pytest -q tests/browser

test-hub: .venv/installed
	$(BIN)/pytest -q tests/hub

test-oldest: .venv-oldest/installed
	OMP_NUM_THREADS=1 .venv-oldest/bin/$(PYTEST)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# Each `"name>=floor` of pyproject.toml becomes `name==floor`.
.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -nE 's/^  "([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' $< > .venv-oldest/floors.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/floors.txt --editable ".[dev]"
	touch $@
