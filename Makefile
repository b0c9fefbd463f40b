# Needs only Python 3.11 or newer. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
# mypy follows the package's folders only in a strict editable install. That one links file by file, so it is
# repeated whenever the list of files changes.
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
FOLDERS := api common examples grids inputs models mortality outputs
FILES := $(shell find $(FOLDERS) -type f ! -path '*/__pycache__/*' | sort | cat - pyproject.toml | cksum | cut -d' ' -f1)

.PHONY: demo test lint benchmark

demo: .venv/all-$(FILES)
	$(BIN)/lifecube demo

test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/dev-$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lifecube
	$(BIN)/lint-imports --no-logo

benchmark: .venv/benchmark-$(FILES)
	for name in compute portfolio simulation build slices service reading; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%-$(FILES): | $(BIN)/python
	$(INSTALL) ".[$*]"
	rm -f .venv/$*-*
	touch $@
