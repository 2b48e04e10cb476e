PYTHON ?= python3
DEMO_PYTHON ?= $(PYTHON)
BIN := .venv/bin

.PHONY: demo test lint wheel-test floor-test bench

demo: .venv/installed
	$(BIN)/testgen demo

test: .venv/installed-dev
	$(BIN)/python -m compileall -q testgen  # or each child process may have to
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo from a built wheel, on a plain install, outside the checkout.
wheel-test: .venv/installed-dev
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(BIN)/python -m build --outdir "$$scratch" >/dev/null && \
	$(DEMO_PYTHON) -m venv "$$scratch/venv" && cd "$$scratch" && \
	venv/bin/pip install --quiet --no-compile ./*.whl $(PINS) && venv/bin/testgen demo

# The same, with every dependency at the lowest version that pyproject.toml admits.
floor-test: PINS = $(shell $(BIN)/python -c "import shlex, tomllib; \
	project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(shlex.join(project['dependencies']).replace('>=', '=='))")
floor-test: wheel-test

# All benchmarks, or some: make bench ONLY="rings master_ring"
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
