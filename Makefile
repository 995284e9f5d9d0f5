# Every target makes .venv first, if it is missing or out of date.
PYTHON ?= python3
PORT ?= 5000
TESTS ?=
# TORCH=cpu installs PyTorch's own build without CUDA.
TORCH ?=

CPU_BUILDS := https://download.pytorch.org/whl/cpu
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export MLFLOW_DISABLE_TELEMETRY := true
export MLFLOW_MODEL_CATALOG_URI :=
export DVC_NO_ANALYTICS := true

.PHONY: install repro test lint ui bench publish

install: .venv/installed

# A .venv that another Python left is made again.
.venv/installed: pyproject.toml constraints.txt
	@.venv/bin/python -c 'import pip; $(SUPPORTED)' 2>/dev/null || { \
		$(PYTHON) -c '$(SUPPORTED)' || { \
			echo "error: eibalm needs Python 3.11 to 3.14, and $(PYTHON) is not one. Add PYTHON=python3.12, or its path." >&2; \
			exit 1; }; \
		$(PYTHON) -m venv --clear .venv; }
ifeq ($(TORCH),cpu)
	.venv/bin/python -m pip install --constraint constraints.txt --index-url $(CPU_BUILDS) torch torchvision
endif
	.venv/bin/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@

repro: install
	@# An unpacked archive has no git, and DVC must be told.
	@test -e .git || test -e .dvc/config.local || printf '[core]\n    no_scm = true\n' > .dvc/config.local
	.venv/bin/eibalm profile $(PROFILE)
	.venv/bin/dvc repro

# The two workers share the cores, so an idle thread must sleep and not spin.
test: export OMP_WAIT_POLICY := PASSIVE
test: export OPENBLAS_THREAD_TIMEOUT := 4
test: install
	.venv/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

lint: install
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/mypy --platform win32 --cache-dir .mypy_cache/win32
	.venv/bin/lint-imports

ui: install
	.venv/bin/eibalm ui --port $(PORT)

bench: install
	.venv/bin/python -m pip install --quiet --constraint constraints.txt fade-python==1.0.0
	.venv/bin/python -m benchmarks

publish: repro
	.venv/bin/python -m eibalm.stages publish
