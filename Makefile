PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Nothing is installed compiled, so with this set every process would compile its libraries anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo foil test test-slow test-oldest lint docs pictures

# A soft disc in a driven cavity: solve it, and draw it.
demo: $(VENV)/runtime.stamp
	$(BIN)/eulerfsi run soft-disc --set time.end=8 -o results/soft-disc.nc --overwrite
	$(BIN)/eulerfsi plot results/soft-disc.nc -o results/soft-disc.png

# A flexible foil that heaves in a stream: solve it, and draw its thrust, power and efficiency.
foil: $(VENV)/runtime.stamp
	$(BIN)/python scripts/heaving_foil.py

test: $(VENV)/test.stamp
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: $(VENV)/test.stamp
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m slow

# The tests again, with the lowest version of each library that setup.cfg allows.
test-oldest:
	$(PYTHON) -m venv build/oldest
	sed -n 's/^ *\([A-Za-z0-9-]*\)>=\([0-9.]*\)$$/\1==\2/p' setup.cfg > build/oldest/versions.txt
	build/oldest/bin/python -m pip install --quiet --constraint build/oldest/versions.txt --editable ".[test]"
	NUMBA_CACHE_DIR=$(abspath build/oldest/kernels) $(MAKE) test test-slow VENV=build/oldest

# mypy and import-linter cannot follow the renaming of kernels/, so they get a folder that links both packages by name.
lint: $(VENV)/lint.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typed
	ln -sfn ../../eulerfsi build/typed/eulerfsi
	ln -sfn ../../kernels build/typed/eulerfsi_kernels
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml -p eulerfsi -p eulerfsi_kernels
	cd build/typed && $(abspath $(BIN))/lint-imports --no-cache --no-logo ../../pyproject.toml

# The manual as a site, in build/site.
docs: $(VENV)/docs.stamp
	$(BIN)/mkdocs build --strict

# The pictures that the manual's examples draw.
pictures: $(VENV)/runtime.stamp
	$(BIN)/python docs/examples.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp marks what is installed, until the dependencies change. Python compiles what it imports,
# so pip need not compile every module.
$(VENV)/runtime.stamp: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --no-compile --editable .
	touch $@

$(VENV)/%.stamp: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --no-compile --editable ".[$*]"
	touch $@
