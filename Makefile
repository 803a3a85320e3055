PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify gallery test lint

verify: .venv/installed
	@$(BIN)/ratecheck verify; status=$$?; $(BIN)/ratecheck report && exit $$status

gallery: .venv/installed
	@$(BIN)/ratecheck verify 'known.*' --out ratecheck-results/gallery && $(BIN)/ratecheck report ratecheck-results/gallery

test: .venv/installed
	$(BIN)/pytest -n auto

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/types

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ratecheck needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@
