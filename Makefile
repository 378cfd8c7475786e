PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest

.PHONY: setup demo test test-lowest lint

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt torch
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev,llm,ray]"
	touch $@

demo: setup
	$(BIN)/python -m recipes.demo

test: setup
	$(BIN)/pytest -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(LOWEST)/installed: pyproject.toml constraints.txt recipes/lowest_versions.py
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python recipes/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --no-compile -c $(LOWEST)/constraints.txt torch
	$(LOWEST)/bin/pip install --quiet --no-compile -c $(LOWEST)/constraints.txt -e ".[dev,llm,ray]"
# The tests only read trl's chat templates, and the trl that goes with an old pyarrow has none.
	$(LOWEST)/bin/pip install --quiet --no-compile --no-deps -c constraints.txt trl
	touch $@

WORKERS ?= 2
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -n $(WORKERS) --dist loadfile
