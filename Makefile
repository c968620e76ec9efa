PYTHON ?= python3
BIN := .venv/bin
# In the files' own order, the demo comes early and compiles most kernels for the rest.
# The workers already fill the cores, so BLAS gets no threads of its own.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest \
	--numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder
LOWEST := build/lowest
TESTS ?=
# The pages, and the other files that they link to.
MANUAL = README.md LICENSE data/README.md layers/README.md docs $(shell find geoplan/io -name '*.toml')
UV := VIRTUAL_ENV=$(abspath $(LOWEST)) $(LOWEST)/bin/uv --quiet pip

.PHONY: demo test test-all test-lowest lint docs bench

demo: .venv/product
	$(BIN)/geoplan demo --overwrite

test: .venv/installed
	$(PYTEST) -m 'not thorough'

test-all: .venv/installed
	$(PYTEST) --hypothesis-profile=thorough

# Every dependency at the lowest version that pyproject.toml allows, in an environment of its own.
# The tools of the tests come second, at any version that leaves those as they are.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(UV) compile --resolution lowest-direct --extra cluster pyproject.toml -o $(LOWEST)/pins.txt
	$(UV) install --constraints $(LOWEST)/pins.txt --editable '.[dev]'
	$(LOWEST)/bin/geoplan demo --out $(LOWEST)/demo
	$(LOWEST)/bin/pytest $(TESTS)

test-lowest: export NUMBA_CACHE_DIR = $(abspath $(LOWEST))/kernels

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A broken link or anchor fails the build.
docs: .venv/docs
	rm -rf build/manual && mkdir -p build/manual
	tar -cf - $(MANUAL) | tar -xf - -C build/manual
	$(BIN)/zensical build --clean --strict

bench: .venv/installed
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks

# Each stamp stands for the product and some extras.
.venv/product: EXTRAS =
.venv/installed: EXTRAS = [dev]
.venv/docs: EXTRAS = [docs]
.venv/product .venv/installed .venv/docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(EXTRAS)'
	touch .venv/product $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv
