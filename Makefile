PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint

# Twelve waves on the tension-leg turbine. Each demo gets a new folder in results/.
demo: $(VENV)/.product
	$(BIN)/wavetank run tlp-wave --set run.duration=100

test: lint
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@
