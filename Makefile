PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs wheel

demo: .venv/has-test
	$(BIN)/reliopt solve problems/germany50.toml --time-limit 2

test: .venv/has-test
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-docs
	$(BIN)/mkdocs build

wheel: .venv/has-test
	rm -rf reliopt/precompiled
	$(BIN)/python -m reliopt._support.compiler.portable
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .
	rm -rf reliopt/precompiled

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra of pyproject.toml: has-test, has-lint, has-docs, has-peers.
.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
