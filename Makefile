# Every target sets up what it needs in .venv, and rebuilds kernels whose sources have changed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CHECKED_FILES := solverkit tests benchmarks datasets docs setup.py pyproject.toml README.md LICENSE

.PHONY: demo test test-checked lint cholmod kernels clean

demo: kernels
	$(BIN)/solverkit solve datasets/samples/diet.mps

test: kernels $(VENV)/.extra-test
	$(BIN)/python -m pytest

# The tests, on a copy in build/checked whose kernels check every index into an array.
test-checked: $(VENV)/.extra-test
	mkdir -p build/checked
	find build/checked -name '*.py' -delete -o -name '*.pyx' -delete
	tar -cf - --exclude='*.so' --exclude=__pycache__ $(CHECKED_FILES) | tar -xf - -C build/checked
	ln -sfn $(abspath ../shared) build/shared
	cd build/checked && SOLVERKIT_CHECKED=1 $(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	cd build/checked && PYTHONPATH=$$PWD $(abspath $(BIN))/python -m pytest $(TESTS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $$(find solverkit -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy

# Needs SuiteSparse's headers. scikit-sparse 0.5 needs a newer one than many systems have.
cholmod: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet "scikit-sparse>=0.4.15,<0.5"

kernels: $(VENV)/.installed
	$(BIN)/python setup.py --quiet build_ext --inplace

clean:
	rm -rf build dist *.egg-info
	find solverkit -name '*.so' -delete

# Without build isolation the kernels are compiled once, against the SciPy that will run them.
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation --editable

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "setuptools>=77" "cython>=3.1" "scipy>=1.13"
	touch $@

$(VENV)/.installed: $(VENV)/.tools pyproject.toml
	$(INSTALL) .
	touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
