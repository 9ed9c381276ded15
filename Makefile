ifeq ($(OS),Windows_NT)
$(error the workflow cannot run on Windows itself; run it in WSL (`wsl --install`))
endif

PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test test-install test-slurm test-optima test-posteriors bench

run: $(READY)
	$(BIN)/snakemake --cores all

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-install: $(READY)
	$(BIN)/pytest -m install

# As root, with Debian's slurmctld, slurmd, slurm-client and munge installed and not configured.
test-slurm: $(READY)
	$(BIN)/pip install --quiet --editable '.[slurm]'
	$(BIN)/pytest -m slurm

# For options: make test-optima ARGS=--help
test-optima: $(READY)
	PYTHONPATH=tests:$$PYTHONPATH OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m optima $(ARGS)

# For options: make test-posteriors ARGS=--help
test-posteriors: $(READY)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/posteriors.py $(ARGS)

bench: $(READY)
	$(BIN)/python -m benchmarks docs/reference/benchmarks.md

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lifedist needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	touch $@
