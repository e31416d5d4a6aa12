# Every target first sets up .venv, so Python 3.11 or later is all that building the book needs.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
OUTER_PATH := $(PATH)
# The kernels that run the chapters must be this environment's, and small matrices want one thread.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export OPENBLAS_NUM_THREADS ?= 1

QUICK := --numprocesses 2 --dist worksteal --ignore tests/browser --ignore tests/publish -m "not slow"
# What those tests need, with Colab's ipykernel. The whole extra `test` needs newer versions.
MINIMUM_TOOLS := pytest pytest-xdist playwright nbclient ipykernel==6.17.1

.PHONY: book page lab test quick minimum versions lint bench clean

book: $(READY)  ## Build the book into _build/html
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going --quiet

page: $(READY)  ## Run only the page that starts with PAGE, as in: make page PAGE=02
	IPMWIDGETS_PREVIEW=$(PAGE) $(BIN)/jupyter-book build . --nitpick --quiet --path-output _build/page-$(PAGE)

lab: $(READY)  ## Open the chapters in JupyterLab
	$(BIN)/ipmwidgets lab

test: book  ## Run every test, also those that drive the built book in a browser
	$(BIN)/pytest --numprocesses 2 --dist worksteal

quick: $(READY)  ## Run the library's tests, with no book and no browser
	$(BIN)/pytest $(QUICK)

minimum:  ## Run those on the oldest versions that pyproject.toml allows, which need Python 3.11
	$(PYTHON) -m venv --clear _build/minimum
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > _build/minimum.txt
	_build/minimum/bin/python -m pip install --quiet --only-binary :all: \
		--constraint _build/minimum.txt --editable . $(MINIMUM_TOOLS) \
		|| { echo "The oldest versions have wheels only for Python 3.11: add PYTHON=python3.11"; exit 1; }
	_build/minimum/bin/pytest $(QUICK)

versions:  ## Renew constraints.txt with the newest versions. Run `make test` before committing it
	$(PYTHON) -m venv --clear _build/newest
	_build/newest/bin/python -m pip install --quiet --editable ".[book,lab,test]"
	_build/newest/bin/python -m pip freeze --exclude-editable > _build/newest.txt
	mv _build/newest.txt constraints.txt

lint: $(READY) node_modules  ## Lint all code, and check the types of the source. The scripts need npm
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --no-install biome ci --error-on-warnings
	npx --no-install tsc

bench: $(READY)  ## Time the library against plain baselines
	$(BIN)/python -m benchmarks

clean:
	rm -rf _build

# A finished .venv keeps its Python. An unfinished one must not hide the Python of the next attempt.
ifeq ($(wildcard $(READY)),)
$(READY): export PATH := $(OUTER_PATH)
endif

$(READY): pyproject.toml constraints.txt
	@PYTHON='$(PYTHON)' UNTESTED='$(UNTESTED)' sh tools/set_up_venv.sh $(MAKECMDGOALS)
	touch $@

node_modules: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@
