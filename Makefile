PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs benchmark samples

run: .venv/.installed
	$(BIN)/gnss-workbench $(ARGS)

test: .venv/.installed-test
	$(BIN)/python -m pytest --numprocesses=2 --dist=loadfile $(ARGS)

lint: .venv/.installed-lint
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/lint

docs: .venv/.installed
	$(BIN)/python -m gnss_workbench.app.api_reference > docs/api.md
	$(BIN)/python -m gnss_workbench.app.settings_reference > docs/settings.md

benchmark: .venv/.installed-test
	$(BIN)/python -m benchmarks $(ARGS)

samples: .venv/.installed
	$(BIN)/python -m gnss_workbench.engine.gnss.samples build/samples

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed; name one with make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable '.[$*]'
	touch $@ .venv/.installed
