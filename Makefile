# Every target sets up what it needs, in a virtual environment of this folder.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
TORCH := $(shell grep -o 'torch==[0-9.]*' pyproject.toml)

.PHONY: install demo test test-all paper-figures bench xlb check-install

install: .venv/.installed

demo: .venv/.installed
	$(BIN)/lbmbc run configs/d1q2_omega2.yaml
	$(BIN)/lbmbc plot

# The tests start many processes. The first to import a module leaves its bytecode for the rest.
test test-all: export PYTHONDONTWRITEBYTECODE :=
test: CHOSEN := -m "not slow"
test test-all: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(CHOSEN)

paper-figures: .venv/.installed
	$(BIN)/python scripts/paper_figures.py

bench: .venv-bench/.installed
	.venv-bench/bin/python scripts/benchmark

# XLB takes 1 GB, so it has an environment of its own, and is not a part of `test`.
xlb: .venv-xlb/.installed
	.venv-xlb/bin/python scripts/examples/xlb_outlets.py

check-install:
	$(PYTHON) scripts/check_install.py $(PYTHONS)

%/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lbmbc needs Python 3.11 or newer: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $*

.PRECIOUS: %/bin/python

.venv/.installed: pyproject.toml | .venv/bin/python
	$(BIN)/python $(INSTALL) -e .
	@touch $@

# uv is several times quicker than pip. torch comes from pip, which may be set up for a CPU build.
# lettuce declares Python 3.12, but runs on 3.11. The extra `test` has what it needs.
.venv/.installed-dev: pyproject.toml | .venv/bin/python
	$(BIN)/python $(INSTALL) uv
	$(BIN)/python $(INSTALL) --no-compile --no-deps $(TORCH)
	$(BIN)/uv pip install --quiet --native-tls --python $(BIN)/python -e '.[dev]' \
		|| $(BIN)/python $(INSTALL) --no-compile -e '.[dev]'
	$(BIN)/python $(INSTALL) --no-compile --no-deps --ignore-requires-python lettucecfd==0.3.0
	@touch .venv/.installed $@

.venv-bench/.installed: pyproject.toml | .venv-bench/bin/python
	.venv-bench/bin/python $(INSTALL) -e '.[bench]'
	@touch $@

.venv-xlb/.installed: pyproject.toml | .venv-xlb/bin/python
	.venv-xlb/bin/python $(INSTALL) -e '.[jax]' xlb==0.3.1 warp-lang==1.10.0
	@touch $@
