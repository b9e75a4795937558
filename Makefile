PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo serve test slow browser lint notebooks docs benchmarks

demo: $(VENV)/.installed
	$(BIN)/bayescensor fit --example arsenic --report arsenic-report.html

serve: $(VENV)/.web
	$(BIN)/bayescensor serve $(FLAGS)

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile

slow: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m slow tests

browser: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m browser tests

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/.dev
	$(BIN)/pytest -n 2 -m notebook tests/test_notebooks.py

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

benchmarks: $(VENV)/.dev
	$(BIN)/python -m tests.benchmarks $(NAMES)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.web: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[web]'
	touch $@ $(VENV)/.installed

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@ $(VENV)/.installed $(VENV)/.web
