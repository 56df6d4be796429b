ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif

BIN := .venv/$(SCRIPTS)
LOWEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.15
PYTEST := pytest -rfEs -n auto --dist loadgroup --maxprocesses 4

.PHONY: demo test test-versions test-lowest test-newest pictures loops towns reference bench bench-scale

demo: .venv/installed-places
	$(BIN)/python -c "import os; os.makedirs('demo', exist_ok=True)"
	$(BIN)/kdeheat grid sample_data/pois.csv --out demo/density.tif
	$(BIN)/kdeheat map sample_data/seattle_sales.csv --title "House sales around Seattle, 2014-15" \
		--out demo/seattle_map.png --out demo/seattle.html --out demo/seattle.tif

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python tests/maps/page/lint.py
	$(BIN)/$(PYTEST)

test-versions: test-lowest test-newest

test-lowest:
	$(LOWEST_PYTHON) -m venv --clear .venv-lowest
	$(LOWEST_PYTHON) .ci/lowest.py > .venv-lowest/requirements.txt
	.venv-lowest/$(SCRIPTS)/python -m pip install --quiet --requirement .venv-lowest/requirements.txt --editable .
	.venv-lowest/$(SCRIPTS)/$(PYTEST)

test-newest:
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	.venv-newest/$(SCRIPTS)/python -m pip install --quiet --editable ".[dev]"
	.venv-newest/$(SCRIPTS)/$(PYTEST)

pictures: .venv/installed-dev
	$(BIN)/python tests/maps/page/lint.py
	$(BIN)/python -m docs.images.draw

loops: .venv/installed-dev
	$(BIN)/python tools/make_loops.py

towns: .venv/installed-bench
	$(BIN)/python tools/make_towns.py

reference: .venv/installed-dev
	$(BIN)/python docs/reference.py

bench: .venv/installed-bench
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/stages.py
	$(BIN)/python benchmarks/outputs.py
	$(BIN)/python benchmarks/features.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/periods.py
	$(BIN)/python benchmarks/network.py
	$(BIN)/python benchmarks/ratios.py
	$(BIN)/python benchmarks/zones.py
	$(BIN)/python benchmarks/barriers.py

bench-scale: .venv/installed-bench
	$(BIN)/python benchmarks/scale.py --cluster

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	$(BIN)/python -m compileall -q kdeheat
	echo > $@
