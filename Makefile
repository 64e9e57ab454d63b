PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
TEST_POSTGRES_URL ?= postgres:///postgres
# A module stays in one process, where its tests share their fixtures.
PYTEST := $(BIN)/pytest --dist loadfile

.PHONY: install demo test test-all test-postgres check-install lint bench reference lock

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "smoltweb needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q apps smoltweb
	touch $@

demo: install
	$(BIN)/smoltweb demo --port $(PORT)

test: install
	$(PYTEST) --numprocesses auto --maxprocesses 8 -m "not slow"

# The slow tests often wait for a server, so two cores keep four of them busy.
test-all: test
	$(PYTEST) --numprocesses 4 -m slow

test-postgres: install
	TEST_DATABASE_URL="$(TEST_POSTGRES_URL)" $(PYTEST) --numprocesses auto --maxprocesses 8 -m database

# Apart from `test`, since it needs the package index.
check-install: install
	$(BIN)/pytest tests/install

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

bench: install
	$(BIN)/python -m benchmarks

# The manual's pages on commands and settings.
reference: install
	$(BIN)/python -m smoltweb.reference

lock:
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.txt --quiet
