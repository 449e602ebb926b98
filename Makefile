PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

# Real data is read from PROTEOQUANT_DATA; without it, notebook cells flagged `realdata` are left out.
PROTEOQUANT_DATA ?= $(abspath $(wildcard ../shared/data))
ifneq ($(PROTEOQUANT_DATA),)
export PROTEOQUANT_DATA
FLAGS ?= realdata
endif

.PHONY: demo test lab export check-export lint test-notebooks test-package

demo: $(VENV)/.core  ## Analyse the simulated example experiment
	"$(BIN)/proteoquant" demo

test: check-export lint test-notebooks test-package  ## Run every check

lab: $(VENV)/.dev  ## Open the book in JupyterLab
	"$(BIN)/jupyter" lab nbs/index.ipynb

export: $(VENV)/.dev  ## Write proteoquant/ from the notebooks
	"$(BIN)/nbdev-export"

# Exports into an empty folder, so that a module left behind by a deleted notebook shows too.
check-export: $(VENV)/.dev
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && cp -R nbs pyproject.toml "$$fresh" \
	&& (cd "$$fresh" && "$(BIN)/nbdev-export") && diff -ru -x __pycache__ proteoquant "$$fresh/proteoquant" \
	|| { echo 'proteoquant/ differs from the notebooks: run `make export`.'; exit 1; }

lint: $(VENV)/.dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# Tests run one process a core, so each keeps to one thread.
test-notebooks test-package: export OMP_NUM_THREADS = 1
test-notebooks test-package: export OPENBLAS_NUM_THREADS = 1

test-notebooks: $(VENV)/.dev
	$(if $(FLAGS),,@echo 'Skipping cells flagged realdata: PROTEOQUANT_DATA is not set (FLAGS=realdata downloads the files).')
	"$(BIN)/nbdev-test" --flags "$(FLAGS)"

test-package: $(VENV)/.dev
	"$(BIN)/pytest" -q -n auto --maxprocesses 4

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.core: settings.ini setup.py $(VENV)/pyvenv.cfg
	"$(BIN)/pip" install --quiet --editable .
	@touch $@

$(VENV)/.dev: settings.ini setup.py $(VENV)/pyvenv.cfg
	"$(BIN)/pip" install --quiet --editable ".[dev]"
	@touch $(VENV)/.core $@
