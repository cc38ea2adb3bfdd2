PYTHON ?= python3
BIN := .venv/bin
# mypy and import-linter need the folders laid out as they install.
TREE := build/tree
FOLDERS := cli config daemon dashboard processing systemd

.PHONY: install demo test lint bench clean

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/groundhum demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TREE) && mkdir -p $(TREE)
	cp -Rp cli/package $(TREE)/groundhum
	cp -Rp $(FOLDERS) $(TREE)/groundhum
	rm -rf $(TREE)/groundhum/cli/package
	cd $(TREE) && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p groundhum
	PYTHONPATH=$(TREE) $(BIN)/lint-imports

bench: install
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf .venv build dist *.egg-info
