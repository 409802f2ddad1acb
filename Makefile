# make setup      .venv/ from the pinned dependencies, and the solvers
# make demo       a small full-wave study, into results/demo/
# make test       the tests; `make validate` runs the slow ones
# make docs       the manual as a site, in build/site/; `make pictures` redraws its figures
# make lint typecheck bench test-slurm lock

PYTHON ?= python3
CORES ?= $(shell getconf _NPROCESSORS_ONLN)
BIN := .venv/bin
FOLDERS := geometry solvers analysis workflow
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

.PHONY: docs pictures setup demo test validate test-slurm bench lint typecheck lock
.DELETE_ON_ERROR:

setup: .venv/.lobesmith
	$(BIN)/lobesmith doctor --fetch

# The store of solver results is inside the folder that is removed, so everything is simulated afresh.
demo: setup
	rm -rf results/demo
	LOBESMITH_RESULTS="$$PWD/results/demo/solver-results" \
		$(BIN)/lobesmith run workflow/studies/demo.yaml --out results/demo --cores $(CORES)

test: setup
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

validate: setup
	$(BIN)/lobesmith doctor --emerge
	$(BIN)/python -m pytest -m slow

test-slurm: setup
	PATH="$$PWD/$(BIN):$$PATH" bash tests/slurm/run.sh

bench: setup
	@status=0; for script in benchmarks/[!_]*.py; do \
		echo "== $$script"; $(BIN)/python -u $$script || status=1; \
	done; exit $$status

docs: .venv/.dependencies
	$(BIN)/python docs/tools/build.py build/site

pictures: .venv/.lobesmith
	$(BIN)/python docs/tools/pictures.py

lint: .venv/.lobesmith .mypy/lobesmith
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakemake --lint
	cd .mypy && ../$(BIN)/lint-imports --config ../.importlinter --no-cache --no-logo

typecheck: .venv/.dependencies .mypy/lobesmith
	cd .mypy && ../$(BIN)/mypy --config-file ../pyproject.toml -p lobesmith

# Pins the newest versions that pyproject.toml allows. Run it with the oldest supported Python.
lock:
	sh .ci/venv.sh "$(PYTHON)" build/lock
	build/lock/bin/python -m pip install --quiet --editable ".[dev]"
	{ echo "# Written by 'make lock'."; \
		build/lock/bin/python -m pip freeze --all --exclude-editable --exclude pip; } > build/requirements.lock
	mv build/requirements.lock requirements.lock
	rm -rf build/lock

# mypy and import-linter cannot follow the mapping of folders to packages in pyproject.toml, so links stand in.
.mypy/lobesmith:
	@mkdir -p $@ && touch $@/__init__.py
	@for folder in $(FOLDERS); do ln -sfn ../../$$folder $@/$$folder; done

$(BIN)/pip:
	sh .ci/venv.sh "$(PYTHON)" .venv

.venv/.dependencies: requirements.lock | $(BIN)/pip
	$(PIP) install --requirement requirements.lock
	@touch $@

.venv/.lobesmith: pyproject.toml .venv/.dependencies
	$(PIP) install --no-build-isolation --constraint requirements.lock --editable .
	@touch $@
