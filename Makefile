# Every target sets up what it needs in .venv. To choose the interpreter: make test PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: help demo test quick lint agreement bench constraints

help:
	@echo "make demo         run the whole service on built-in data"
	@echo "make test         run all tests (those with a broker need Java and Maven)"
	@echo "make quick        run the tests that are not slow and need no broker"
	@echo "make lint         check style, types and import layers"
	@echo "make agreement    compare the engine with the reference checker on many more seeds"
	@echo "make bench        run the benchmarks"
	@echo "make constraints  pin the newest versions that pyproject.toml allows"
	@echo "ARGS goes to the command, as in: make test ARGS='-k join'"

demo: .venv/installed
	$(BIN)/graphwarden demo $(ARGS)

test: .venv/installed-dev
	$(PYTEST) $(ARGS)

quick: .venv/installed-dev
	$(PYTEST) -m "not slow and not kafka" $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

agreement: .venv/installed-dev
	$(BIN)/python -m tests.agreement $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --editable ".[dev,bench]"
	{ echo "# The versions that the Makefile installs. Written by: make constraints"; \
	  build/pins/bin/python -m pip freeze --exclude-editable; } > constraints.txt

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "Graphwarden needs Python 3.11 or later, and '$(PYTHON) --version' says: $$($(PYTHON) --version 2>&1)"; \
	  echo "Name another, as in: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv .venv
	@touch $@

.venv/installed: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) --editable ".[dev,bench]"
	@touch $@ .venv/installed
