# Needs only Python 3.11 or newer. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
# mypy follows the package's folders only in a strict editable install. That one links file by file, so it is
# repeated whenever the list of files changes.
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
FOLDERS := api common examples grids inputs models mortality outputs
FILES := $(shell find $(FOLDERS) -type f ! -path '*/__pycache__/*' | sort | cat - pyproject.toml | cksum | cut -d' ' -f1)
NOT_QUICK := api/server/test_explorer.py api/server/test_schema.py api/test_signatures.py project/test_installing.py \
	inputs/life_tables/test_soa_index.py

.PHONY: demo test test-lowest lint benchmark

demo: .venv/all-$(FILES)
	$(BIN)/lifecube demo

test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The quick tests, in an environment of their own that has exactly the lowest version of each dependency that we state.
LOWEST := .venv/lowest
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies = /,/^all = /p' pyproject.toml | grep -o '"[^"]*>=[^"]*"' \
		| sed 's/"//g; s/\[.*\]//; s/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/pins.txt --editable ".[test]"
	$(LOWEST)/bin/pytest $(addprefix --ignore=tests/,$(NOT_QUICK)) -k "not cf_checker"

lint: .venv/dev-$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lifecube
	$(BIN)/lint-imports --no-logo

benchmark: .venv/benchmark-$(FILES)
	for name in compute pensions portfolio books tails simulation estimates build slices service reading; do \
		$(BIN)/python benchmarks/$$name.py || exit; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%-$(FILES): | $(BIN)/python
	$(INSTALL) ".[$*]"
	rm -f .venv/$*-*
	touch $@
