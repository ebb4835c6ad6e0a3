PYTHON ?= python3
BIN := .venv/bin
# Bytecode is kept, so that workers and child processes do not each compile the source.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest

.PHONY: install demo test test-slow lint docs bench

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/riskvol demo

test: install
	$(PYTEST) -m "not slow" --numprocesses 2 --dist worksteal

# Many of these wait on a server or a clock, so three workers keep two cores busy.
# They are handed out one by one, since a few take a minute.
test-slow: install
	$(PYTEST) -m slow --numprocesses 3 --maxschedchunk 1

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/mkdocs build --strict

bench: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks.speed
