# `make demo` and `make test` do all their own set-up, in .venv. They need Python 3.11 or later and a C compiler.
PYTHON ?= python3
BIN := .venv/bin
BUILT_FROM := pyproject.toml setup.py $(wildcard src/auricle/dsp/kernels/*.[ch])
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# PyAudio is compiled against PortAudio. Without it, the tests that need a microphone are skipped by name.
MIC := $(if $(wildcard /usr/include/portaudio.h),mic,test)

# Without cached bytecode, each of the many processes that the tests start would compile Auricle anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: .venv/made-core
	$(BIN)/auricle demo

test: .venv/made-$(MIC)
	$(BIN)/pytest --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

lint: .venv/made-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

EXTRAS_test := [test]
EXTRAS_mic := [test,mic]
EXTRAS_lint := [lint,plot,satellite,wyoming]

# CI installs all in one go, since each install compiles the kernels again. It imports few of the libraries' modules.
.venv/made-all: $(BUILT_FROM) | $(BIN)/python
	$(INSTALL) --no-compile --editable '.[lint,mic,test,torch]'
	touch $@ .venv/made-lint .venv/made-mic

.venv/made-%: $(BUILT_FROM) | $(BIN)/python
	$(INSTALL) --editable '.$(EXTRAS_$*)'
	touch $@
