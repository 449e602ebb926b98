PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

# Other programs pin other versions, so the peers have an environment of their own.
PEERS ?= peers
export PROTEOQUANT_PEERS ?= $(abspath $(PEERS))/bin/python

# Real data is read from PROTEOQUANT_DATA; without it, notebook cells flagged `realdata` are left out.
PROTEOQUANT_DATA ?= $(abspath $(wildcard ../shared/data))
ifneq ($(PROTEOQUANT_DATA),)
export PROTEOQUANT_DATA
FLAGS ?= realdata
endif

# uv installs in seconds. It does not read pip's settings, so pip takes over if it fails.
UV ?= $(shell command -v uv)
install = $(if $(UV),"$(UV)" pip install --quiet --python "$(1)/bin/python" $(2) ||) "$(1)/bin/pip" install --quiet $(2)

# pyopenms has no wheel for some platforms, and setup.py leaves it out there.
NO_OPENMS = $(shell "$(BIN)/python" -c "import importlib.util as u; print('' if u.find_spec('pyopenms') else 'yes')")
SKIP_SPECTRA = $(if $(NO_OPENMS),--skip-folder-re '^[_.]|spectra' --skip-file-re '^[_.]|spectra|quantify')
say_if_no_openms = $(if $(NO_OPENMS),@echo 'pyopenms is not installed; it has no wheel for Intel Macs or for macOS before 15 or glibc before 2.34. $(1)')

.PHONY: demo test test-slow lab book check-book peers bench export rerun tidy check-export check-install lint test-notebooks test-package

demo: $(VENV)/.core  ## Analyse the simulated example experiment
	"$(BIN)/proteoquant" demo

test: check-export lint test-notebooks test-package  ## Run every check, with the slow cells at a small size

test-slow: $(VENV)/.dev peers  ## Run the slow cells at full size, and the slow tests; this takes hours
	$(call say_if_no_openms,Skipping the notebooks on spectra and quantify.)
	PROTEOQUANT_QUICK=0 "$(BIN)/nbdev-test" --flags "realdata slow" --cell-timeout 0 $(SKIP_SPECTRA)
	"$(BIN)/pytest" -q -m "slow and not site"

# JupyterLab runs a saved slider only in a notebook that it trusts. The chapters' signatures
# stay in the environment, so they hold for `make lab` alone.
SIGNATURES = --NotebookNotary.db_file="$(abspath $(VENV))/signatures.db"

lab: $(VENV)/.dev  ## Open the book in JupyterLab; in a container, add LAB_FLAGS=--allow-root
	$(call say_if_no_openms,The chapters on spectra can be read but not run.)
	"$(BIN)/jupyter" trust $(SIGNATURES) nbs/book/*/*.ipynb >/dev/null
	"$(BIN)/jupyter" lab $(SIGNATURES) nbs/index.ipynb $(LAB_FLAGS)

book: $(VENV)/.dev  ## Render the notebooks as a static site in build/book
	"$(BIN)/sphinx-build" --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees nbs build/book
	@echo 'Open build/book/index.html'

SITE_TESTS ?= site

check-book: book  ## Check the site's links, and its sliders and widths in a browser
	"$(BIN)/pytest" -q -m "$(SITE_TESTS)" tests/test_site.py

peers: $(PEERS)/.installed  ## Install the Python programs that the speed pages run beside ours

bench: $(VENV)/.dev peers  ## Measure speed and memory again; R's peers must be installed
	$(MAKE) rerun NOTEBOOKS="$(wildcard nbs/results/speed/*.ipynb)"

# A slider cannot run without the widgets' state, so that is cleared afterwards.
NO_WIDGET_STATE = $(addprefix --ClearMetadataPreprocessor.,enabled=True clear_cell_metadata=False preserve_nb_metadata_mask=kernelspec)

rerun: $(VENV)/.dev  ## Run NOTEBOOKS="a.ipynb b.ipynb" from top to bottom and save their outputs
	for notebook in $(NOTEBOOKS); do \
		TQDM_DISABLE=1 "$(BIN)/jupyter" nbconvert --to notebook --execute --inplace \
			$(NO_WIDGET_STATE) "$$notebook" \
		&& "$(BIN)/nbdev-clean" --fname "$$notebook" || exit 1; \
	done

tidy: $(VENV)/.dev  ## Collapse imports, chart code and answers, and link each chapter to its neighbours
	cd nbs && "$(BIN)/python" -m _sphinx.tidy

export: $(VENV)/.dev  ## Write proteoquant/ from the notebooks
	"$(BIN)/nbdev-export"

# Exports into an empty folder, so that a module left behind by a deleted notebook shows too.
check-export: $(VENV)/.dev
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && cp -R nbs pyproject.toml "$$fresh" \
	&& (cd "$$fresh" && "$(BIN)/nbdev-export") && diff -ru -x __pycache__ -x py.typed proteoquant "$$fresh/proteoquant" \
	|| { echo 'proteoquant/ differs from the notebooks: run `make export`.'; exit 1; }

check-install: $(VENV)/.dev  ## Install the last commit as users do, elsewhere, and run the main job
	PYTHON="$(BIN)/python" bash tests/check_install.sh

lint: $(VENV)/.dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# Tests run one process a core, and benchmarks count their workers: one thread each.
test-notebooks test-package bench: export OMP_NUM_THREADS = 1
test-notebooks test-package bench: export OPENBLAS_NUM_THREADS = 1

test-notebooks: $(VENV)/.dev
	$(if $(FLAGS),,@echo 'Skipping cells flagged realdata: PROTEOQUANT_DATA is not set (FLAGS=realdata downloads the files).')
	$(call say_if_no_openms,Skipping the notebooks on spectra and quantify.)
	PROTEOQUANT_QUICK=1 "$(BIN)/nbdev-test" --flags "slow $(FLAGS)" $(SKIP_SPECTRA)

test-package: $(VENV)/.dev
	"$(BIN)/pytest" -q -n auto --maxprocesses 4

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.core: settings.ini setup.py $(VENV)/pyvenv.cfg
	$(call install,$(VENV),--editable .)
	@touch $@

$(VENV)/.dev: settings.ini setup.py $(VENV)/pyvenv.cfg
	$(call install,$(VENV),--editable ".[dev]")
	@touch $(VENV)/.core $@

$(PEERS)/.installed:
	$(PYTHON) -m venv "$(PEERS)"
	$(call install,$(PEERS),pylimma directlfq pymc)
	@touch $@
