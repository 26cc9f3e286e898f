PYTHON ?= python3
# A spec file for `make`; with none, the defaults.
SPEC ?=
OUT ?= build
# What `make signoff` has found so far. Name a new file to gather all the evidence afresh.
RESULTS ?= docs/signoff.json

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
SIGNOFF := $(BIN)/python -m ciftn_sim.evidence --results "$(RESULTS)"
CIFTN_SPEC := $(if $(SPEC),--spec "$(SPEC)")

.PHONY: all setup setup-all signoff formal mutate billion bench bench-quick bench-rare bench-coded bench-modem bench-live bench-cosim bench-defaults bench-detectors bench-fpga prerequisites test test-slow test-wheel test-git-install bench-files bench-hex pictures lint constraints

# The loss is measured afresh each time, so it keeps clear of build/ber, which holds a user's own run.
all: setup
	@echo "== 1/3 Verilog"
	@$(BIN)/ciftn generate $(CIFTN_SPEC) -o "$(OUT)/bundle"
	@echo "== 2/3 Co-simulation"
	@$(BIN)/ciftn cosim --bundle "$(OUT)/bundle" -o "$(OUT)/cosim"
	@echo "== 3/3 What fixed point costs"
	@$(BIN)/ciftn ber $(CIFTN_SPEC) --errors 3000 --restart -o "$(OUT)/loss"
	@echo "== Done. The verified Verilog is in $(OUT)/bundle, and the loss in $(OUT)/loss/report.html"

setup: .venv/installed

setup-all: .venv/installed-dev

prerequisites:
	@sh scripts/check-prerequisites "$(PYTHON)"

.venv/installed: pyproject.toml constraints.txt | prerequisites
	@echo "== Installing into .venv"
	@$(PYTHON) -m venv .venv
	@$(PIP) --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	@echo "== Installing the test tools and extras"
	@$(PIP) --quiet --editable ".[dev]"
	@touch $@

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

test-wheel: .venv/installed
	sh scripts/check-install wheel

test-git-install: .venv/installed
	sh scripts/check-install git

# ONLY="proof decoder" keeps the checks whose names have those whole words.
signoff: .venv/installed-dev
	$(SIGNOFF) $(ONLY)

formal: .venv/installed-dev
	$(SIGNOFF) proof

mutate: .venv/installed-dev
	$(SIGNOFF) mutation

billion: .venv/installed-dev
	$(SIGNOFF) cosim detector

bench: .venv/installed-dev
	$(BIN)/python benchmarks/ber.py

bench-quick: .venv/installed-dev
	$(BIN)/python benchmarks/quick.py

bench-rare: .venv/installed
	$(BIN)/python benchmarks/rare.py

bench-defaults: .venv/installed
	$(BIN)/python benchmarks/defaults.py

bench-detectors: .venv/installed
	$(BIN)/python benchmarks/detectors.py "$(OUT)/detectors"

bench-coded: .venv/installed
	$(BIN)/python benchmarks/coded.py "$(OUT)/coded"

bench-modem: .venv/installed
	$(BIN)/python benchmarks/modem.py

bench-live: .venv/installed
	$(BIN)/python benchmarks/live.py

bench-cosim: .venv/installed
	$(BIN)/python benchmarks/cosim.py

bench-fpga: .venv/installed-dev
	$(BIN)/python benchmarks/fpga.py

pictures: .venv/installed
	$(BIN)/python benchmarks/pictures.py docs/figures

bench-files: .venv/installed
	$(BIN)/python benchmarks/files.py

bench-hex: .venv/installed
	$(BIN)/python benchmarks/hex.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Pin what .venv holds now.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
