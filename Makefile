PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
PYTEST_ARGS ?=

.PHONY: run demo test check test-robots bench screenshots wheel

run: .venv/installed
	$(BIN)/python manage.py serve --port $(PORT)

demo: .venv/installed
	$(BIN)/python manage.py demo --port $(PORT)

# The tests start many processes, and each would compile labpool again if it could keep no bytecode.
test: export PYTHONDONTWRITEBYTECODE :=
test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal $(PYTEST_ARGS)

check: export LABPOOL_DATA_DIR := $(CURDIR)/.venv/check-data
check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint templates --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

# The Opentrons simulator pins libraries that clash with ours, so it has an environment of its own.
test-robots: .venv/installed-dev .venv-opentrons/installed
	OPENTRONS_SIMULATE=$(CURDIR)/.venv-opentrons/bin/opentrons_simulate $(BIN)/pytest -n 2 tests/opentrons

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.lab

screenshots: .venv/installed-dev
	$(BIN)/python -m docs.screenshots

wheel: .venv/installed-dev
	$(BIN)/python -m build --wheel

.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("labpool needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@

.venv-opentrons/installed: tests/opentrons/requirements.txt
	$(PYTHON) -m venv .venv-opentrons
	.venv-opentrons/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@
