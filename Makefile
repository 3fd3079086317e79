PYTHON ?= python3
PORT ?= 9092
BIN := .venv/bin
PIP_INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: install demo test lint lint-python lint-js kafka

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) -e '.[dev]'
	touch $@ .venv/installed-runtime

.venv/installed-runtime: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) -e .
	touch $@

node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo "The JavaScript checks need Node 18 or later, and npm." >&2; exit 1; }
	npm install --no-audit --no-fund
	touch $@

demo: .venv/installed-runtime
	$(BIN)/slotwise demo

# The tests start hundreds of commands. Where Python is told to keep no bytecode, each would compile.
test: install
	$(BIN)/python -m compileall -q agent schemas solvers streams harness
	$(BIN)/pytest --numprocesses 2 --dist loadfile --durations 10

lint: lint-python lint-js

lint-python: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: node_modules/.installed
	node_modules/.bin/biome check --error-on-warnings
	node_modules/.bin/tsc

kafka:
	@exec $(PYTHON) deploy/kafka/throwaway.py --port $(PORT)
