PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
EXTRAS ?= dev

.PHONY: demo test check pins

demo: .venv/installed
	$(BIN)/tracekit synth rotating-zipf -o demo/rotating.trace --items 5000 --requests 300000 --top 1000 --shift 50 --force
	$(BIN)/tracekit replay demo/rotating.trace -o demo/rotating.results --force
	$(BIN)/tracekit report demo/rotating.results -o demo/report.md --force
	$(BIN)/tracekit report demo/rotating.results -o demo/report.pdf --force

# With ALL=1, also the slow tests, and four times the random examples.
test: .venv/installed-$(EXTRAS)
	$(if $(ALL),HYPOTHESIS_PROFILE=$${HYPOTHESIS_PROFILE:-landing}) $(BIN)/pytest -q -n auto --dist worksteal $(if $(ALL),,-m 'not slow')

# Mypy and import-linter cannot follow the mapping of four folders to one package, so they check an installed copy.
check: .venv/installed-$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(PIP) install --no-deps --target build/typecheck .
	cd build/typecheck && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache --strict tracekit
	cd build/typecheck && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

pins: $(BIN)/python
	$(PIP) install --upgrade --upgrade-strategy eager -e '.[dev,bench]'
	sed -i.old '2,$$d' constraints.txt && rm constraints.txt.old
	$(BIN)/python -m pip freeze --exclude-editable >> constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --no-compile -c constraints.txt -e .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install -c constraints.txt -e '.[$*]'
	@touch $@ .venv/installed
