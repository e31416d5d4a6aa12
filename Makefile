# Every target first sets up .venv, so Python 3.11 or later is all that building the book needs.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# The kernels that run the chapters must be this environment's, and small matrices want one thread.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export OPENBLAS_NUM_THREADS ?= 1

# Installs the versions that were tested, also of the tools that build the package.
TESTED := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt
QUICK := --numprocesses 2 --dist worksteal --ignore tests/browser --ignore tests/publish -m "not slow"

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

minimum:  ## Run those on the oldest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear _build/minimum
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > _build/minimum.txt
	_build/minimum/bin/python -m pip install --quiet --constraint _build/minimum.txt --editable ".[test]"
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

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(TESTED) $(BIN)/python -m pip install --quiet --editable ".[book,lab,test]"
	touch $@

node_modules: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@
