PYTHON ?= python3
BIN := .venv/bin
# The folders as they install, made of links, so that mypy, pyright and Jedi can follow imports.
LINKED := build/linked
FOLDERS := cli config daemon dashboard processing systemd

.PHONY: install link demo test lint docs bench clean

# pip compiles no bytecode for an editable install, and Python may be told not to save any.
install: .venv/.installed link
	@$(BIN)/python -m compileall -q $(FOLDERS) $(LINKED)/groundhum/*.py
	@echo "$(CURDIR)/$(LINKED)" > "$$(echo .venv/lib/python3*/site-packages)/groundhum-linked.pth"

link:
	@mkdir -p $(LINKED)/groundhum
	@for name in $(FOLDERS) $(wildcard api/*.py) api/py.typed; do \
		link=$(LINKED)/groundhum/$${name#api/}; [ -L $$link ] || ln -s ../../../$$name $$link; done

# pip would compile the packages on one core, their own tests included.
.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	-$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib/python3*/site-packages
	touch $@

demo: install
	$(BIN)/groundhum demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/docs

bench: install
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf .venv build dist *.egg-info
