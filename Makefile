# Every target sets up what it needs in .venv. To choose the interpreter: make test PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
FLINK_BIN := .venv-flink/bin
FLINK_FITS := import sys; sys.exit(sys.version_info >= (3, 13))
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile
# pytest's status 5 says that no test was chosen, and ARGS may choose among only one target's tests.
UNLESS_NONE_CHOSEN = $(if $(ARGS),|| test $$? = 5)

.PHONY: help demo test core trials flink flink-matrix flink-bench quick lint agreement bench constraints

help:
	@echo "make demo         run the whole service on built-in data"
	@echo "make test         run the tests (those with a broker need Java and Maven)"
	@echo "make core         run those that need no Flink"
	@echo "make trials       run the long trials, which make test leaves out"
	@echo "make flink        run those that do, in .venv-flink"
	@echo "make flink-matrix run them at more parallelisms, on real logs and on a real cluster"
	@echo "make quick        run the tests that are not slow and need no broker"
	@echo "make lint         check style, types and import layers"
	@echo "make agreement    compare the engine with the reference checker on many more seeds"
	@echo "make bench        run the benchmarks"
	@echo "make flink-bench  time Flink beside the single process"
	@echo "make constraints  pin the newest versions that pyproject.toml allows"
	@echo "ARGS goes to the command, as in: make test ARGS='-k join'"

demo: .venv/installed
	$(BIN)/graphwarden demo $(ARGS)

test: core
	@if test -n "$$CI" || { command -v java >/dev/null && $(BIN)/python -c '$(FLINK_FITS)'; }; \
	then $(MAKE) --no-print-directory flink; \
	else echo "The tests on Flink were skipped: they need Java, and Python 3.11 or 3.12."; fi

core: .venv/installed-dev
	$(PYTEST) -m "not flink and not trial" $(ARGS) $(UNLESS_NONE_CHOSEN)

# One at a time: each starts several servers.
trials: .venv/installed-dev
	$(BIN)/pytest -m trial $(ARGS)

# One at a time: a job keeps two cores busy.
flink: .venv-flink/installed
	$(FLINK_BIN)/pytest tests/flink -m "flink and not flink_matrix" $(ARGS) $(UNLESS_NONE_CHOSEN)

flink-matrix: .venv-flink/installed
	$(FLINK_BIN)/pytest tests/flink -m flink $(ARGS)

quick: .venv/installed-dev
	$(PYTEST) -m "not slow and not kafka and not flink and not trial" $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

agreement: .venv/installed-dev
	$(BIN)/python -m tests.agreement $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

flink-bench: .venv-flink/installed
	$(FLINK_BIN)/python -m benchmarks flink $(ARGS)

constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --editable ".[dev,bench]"
	{ echo "# The versions that the Makefile installs. Written by: make constraints"; \
	  build/pins/bin/python -m pip freeze --exclude-editable; } > constraints.txt
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --editable ".[flink]" pytest
	{ echo "# The versions in .venv-flink, where PyFlink holds numpy and pyarrow back. Written by: make constraints"; \
	  build/pins/bin/python -m pip freeze --exclude-editable; } > constraints-flink.txt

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

# Modules are compiled as they are first imported, which is far fewer than PyFlink and Beam bring.
.venv-flink/installed: pyproject.toml constraints-flink.txt | .venv/created
	@$(BIN)/python -c '$(FLINK_FITS)' || { echo "PyFlink 2.2 needs Python 3.11 or 3.12. Delete .venv, and name one:"; \
	  echo "make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2
	$(BIN)/python -m venv .venv-flink
	$(FLINK_BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile \
	  --constraint constraints-flink.txt --editable ".[flink]" pytest
	@touch $@
