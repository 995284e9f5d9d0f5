# Every target makes .venv first, if it is missing or out of date.
PYTHON ?= python3
PORT ?= 5000
TESTS ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export MLFLOW_DISABLE_TELEMETRY := true
export MLFLOW_MODEL_CATALOG_URI :=
export DVC_NO_ANALYTICS := true

.PHONY: install repro test lint ui bench publish

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@

repro: install
	@# An unpacked archive has no git, and DVC must be told.
	@test -e .git || test -e .dvc/config.local || printf '[core]\n    no_scm = true\n' > .dvc/config.local
	.venv/bin/eibalm profile $(PROFILE)
	.venv/bin/dvc repro

test: install
	.venv/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

lint: install
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

ui: install
	.venv/bin/mlflow ui --backend-store-uri "$${MLFLOW_TRACKING_URI:-sqlite:///mlflow.db}" \
		--host 127.0.0.1 --port $(PORT) --workers 1

bench: install
	.venv/bin/python -m pip install --quiet --constraint constraints.txt fade-python==1.0.0
	.venv/bin/python -m benchmarks

publish: repro
	.venv/bin/python -m eibalm.stages publish
