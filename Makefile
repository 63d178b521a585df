PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install -q
PYTEST := $(BIN)/pytest -n 2 --dist worksteal
NO_EXTRAS := not rays and not learning and not peer
# Another Python, for test-newest. Name one that you have as NEWEST_PYTHON, or micromamba installs it from conda-forge.
# The version is the newest for which every dependency has a wheel.
NEWEST_VERSION ?= 3.14
NEWEST := build/newest
NEWEST_PYTHON ?= $(NEWEST)/python/bin/python
KERNELS := $(shell find pyirs/_ext -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
# An extra's requirements alone, since installing ".[rays]" would build the kernels again.
EXTRA = import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"])

.PHONY: demo install test lint test-checked test-rays test-learning test-peer test-newest figures docs-figures bench docs clean

demo: install
	$(BIN)/pyirs demo --out results

install: .venv/.built

# Under PYTHONDONTWRITEBYTECODE, each process that a test starts would otherwise compile the package again.
test: .venv/.test
	$(BIN)/python -m compileall -q pyirs
	$(MAKE) --no-print-directory lint
	$(PYTEST) -m "$(NO_EXTRAS)"

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The kernels' and optimizers' tests again, on a copy of the package that checks every array index.
# Inside the climb a bad index cannot raise, so it shows as an unraisable exception.
test-checked: .venv/.test
	PYIRS_BOUNDSCHECK=1 $(BIN)/python setup.py -q build --build-lib build/checked/lib --build-temp build/checked
	PYIRS_BOUNDSCHECK=1 PYTHONPATH="$(CURDIR)/build/checked/lib" $(PYTEST) -q \
		-W error::pytest.PytestUnraisableExceptionWarning tests/kernels tests/optimizers/test_conformance.py

test-rays: .venv/.test .venv/.rays
	PYIRS_REQUIRE_RAYS=1 $(BIN)/pytest -m rays

test-learning: .venv/.test .venv/.learning .venv/.frameworks
	PYIRS_REQUIRE_LEARNING=1 $(BIN)/pytest -m learning

test-peer: .venv/.test .venv/.peer
	PYIRS_REQUIRE_PEER=1 $(BIN)/pytest -m peer

# The readers and the campaigns lean most on the standard library, which changes from one Python to the next.
# They run outside the root, where a process that a test starts would import the sources, which lack these kernels.
test-newest: $(NEWEST)/venv/.test
	$(NEWEST)/venv/bin/python -m pip install -q --no-build-isolation .
	$(NEWEST)/venv/bin/python --version
	cd $(NEWEST) && venv/bin/pytest -n 2 --dist worksteal -m "$(NO_EXTRAS)" $(addprefix ../../tests/,io cli campaign store)

figures: install
	for script in scenarios/paper_*.py; do $(BIN)/pyirs run $$script --out results || exit 1; done

docs-figures: .venv/.rays .venv/.learning .venv/.frameworks
	$(BIN)/python docs/redraw.py $(ONLY)
	$(BIN)/python docs/gallery.py

bench: .venv/.learning .venv/.peer
	$(BIN)/python -m benchmarks $(ONLY)

docs: .venv/.docs .venv/.learning
	$(BIN)/sphinx-build -W -q docs build/docs

clean:
	rm -rf .venv build dist *.egg-info
	find pyirs -name '*.so' -delete

.venv/.created:
	$(PYTHON) -m venv .venv
	$(PIP) "pip>=25.1"
	touch $@

.venv/.built: .venv/.created pyproject.toml setup.py $(KERNELS)
	PYTHONWARNINGS=ignore $(PIP) -e .
	touch $@

.venv/.test .venv/.docs .venv/.frameworks .venv/.peer: .venv/.%: pyproject.toml | .venv/.built
	$(PIP) --group $*
	touch $@

.venv/.learning .venv/.rays: .venv/.%: pyproject.toml | .venv/.built
	$(PIP) $$($(BIN)/python -c '$(EXTRA)')
	touch $@

$(NEWEST)/python/bin/python:
	@command -v micromamba > /dev/null || { echo "Install micromamba, or give NEWEST_PYTHON=python3.14"; exit 1; }
	micromamba create -q -y -p "$(CURDIR)/$(NEWEST)/python" --override-channels -c conda-forge python=$(NEWEST_VERSION)

$(NEWEST)/venv/.test: pyproject.toml $(filter $(NEWEST)/%,$(NEWEST_PYTHON))
	$(NEWEST_PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install -q "pip>=25.1"
	$(@D)/bin/python -m pip install -q --group test numpy scipy
	touch $@
