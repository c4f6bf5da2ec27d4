PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo quick test lint docs benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

demo: install
	$(BIN)/bikeenv run quickstart

quick: install
	$(BIN)/pytest -n 2 -m "not slow and not real_data"

test: install
	$(BIN)/pytest -n 2 --dist loadscope

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The pages keep their places, so that the same links work in the repository and on the site.
docs: install
	rm -rf build/pages
	mkdir -p build/pages/experiments
	cp -R *.md LICENSE CITATION.cff docs examples build/pages
	cp -R experiments/configs experiments/results build/pages/experiments
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

benchmark: install
	$(BIN)/pip install --quiet -c constraints.txt -e ".[benchmarks]"
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/network.py
	$(BIN)/python benchmarks/dispatch.py
	$(BIN)/python benchmarks/riders.py
	$(BIN)/python benchmarks/advice.py
	$(BIN)/python benchmarks/importing.py
	$(BIN)/python benchmarks/hidden_demand.py
