PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
NOTEBOOKS := $(wildcard book/paper/*.ipynb book/practice/*.ipynb)

# Jupyter starts its kernel as `python`, which has to be the environment's.
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: book test test-site test-install lab notebooks bench lint setup clean

book: $(READY)
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going

# Two workers already fill two cores.
test: export OPENBLAS_NUM_THREADS ?= 1
test: $(READY)
	$(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env $(NOTEBOOKS) tests

# Needs Chromium on PATH, or CHROMIUM=/path/to/it. Screenshots go to _build/screenshots.
test-site: book
	$(BIN)/pytest -n 2 tests/site

test-install: $(READY)
	.ci/install

lab: $(READY)
	$(BIN)/jupyter lab book/paper/section-1.ipynb

# Name some to run only those: make notebooks CHAPTERS=book/paper/section-2.py
notebooks: $(READY)
	$(BIN)/python book/_tools/notebooks.py $(CHAPTERS)

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(ONLY)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: $(READY)

clean:
	rm -rf _build

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --use-pep517 --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
