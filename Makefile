PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find pyirs/_ext -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')

.PHONY: demo install test lint test-checked figures bench docs clean

demo: install
	$(BIN)/pyirs demo --out results

install: .venv/.built

test: lint test-checked
	$(BIN)/pytest -n 2

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The kernels' and optimizers' tests again, on a copy of the package that checks every array index.
# Inside the climb a bad index cannot raise, so it shows as an unraisable exception.
test-checked: .venv/.test
	PYIRS_BOUNDSCHECK=1 $(BIN)/python setup.py -q build --build-lib build/checked/lib --build-temp build/checked
	PYIRS_BOUNDSCHECK=1 PYTHONPATH=build/checked/lib $(BIN)/pytest -n 2 -q \
		-W error::pytest.PytestUnraisableExceptionWarning tests/kernels tests/optimizers/test_conformance.py

figures: install
	for script in scenarios/paper_*.py; do $(BIN)/pyirs run $$script --out results || exit 1; done

bench: install
	$(BIN)/python -m benchmarks

docs: .venv/.docs
	$(BIN)/sphinx-build -W -q docs build/docs

clean:
	rm -rf .venv build dist *.egg-info
	find pyirs -name '*.so' -delete

.venv/.created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q "pip>=25.1"
	touch $@

.venv/.built: .venv/.created pyproject.toml setup.py $(KERNELS)
	PYTHONWARNINGS=ignore $(BIN)/python -m pip install -q -e .
	touch $@

.venv/.test .venv/.docs: .venv/.%: pyproject.toml | .venv/.built
	$(BIN)/python -m pip install -q --group $*
	touch $@
