PYTHON ?= python3
BIN := .venv/bin
PACKAGES := acquisition config daemon detectors

.PHONY: demo test lint types bench trial-systemd

demo: .venv/installed
	$(BIN)/shaftwatch demo

test: .venv/installed-test
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/installed-lint types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the folders under the names that they are installed by.
types: .venv/installed-lint
	@mkdir -p .venv/names/shaftwatch
	@for package in $(PACKAGES); do ln -sfn ../../../$$package .venv/names/shaftwatch/; done
	cd .venv/names && ../bin/mypy --config-file ../../pyproject.toml $(PACKAGES:%=-p shaftwatch.%)

# The crash benchmark runs a trial from the tests.
bench: .venv/installed-test .venv/installed-peers
	$(BIN)/python -m benchmarks

# As root, with Debian's systemd-container and debootstrap.
trial-systemd: .venv/installed-test
	$(BIN)/pytest -x -v tests/deploy/trial_systemd.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@
