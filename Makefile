PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
JS := .ci/javascript
JS_READY := $(JS)/node_modules/.package-lock.json

.PHONY: book pdf test lint bench mutants soak clean

book: $(READY)
	$(BIN)/lpcnb build

pdf: $(READY)
	$(BIN)/lpcnb build --pdf

test: $(READY)
	$(BIN)/pytest

# Ruff reads notebooks but not MyST, so the chapters are converted first. Only lint needs Node.
lint: $(READY) $(JS_READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf _build/lint && mkdir -p _build && cp -R book _build/lint
	$(BIN)/jupytext --quiet --from md:myst --to ipynb $$(grep -rlx 'jupytext:' _build/lint)
	$(BIN)/ruff check $$(find _build/lint -name '*.ipynb')
	$(BIN)/mypy
	$(JS)/node_modules/.bin/biome check --error-on-warnings --config-path $(JS) lpcnb/display/annealer
	$(JS)/node_modules/.bin/tsc --project $(JS)

bench: $(READY)
	$(BIN)/python -m benchmarks

mutants: $(READY)
	$(BIN)/python -m mutants $(ARGS)

soak: $(READY)
	$(BIN)/python -m soak $(ARGS)

clean:
	rm -rf _build

$(JS_READY): $(JS)/package-lock.json
	@command -v npm >/dev/null || { echo "make lint needs Node.js 18 or later, with npm" >&2; exit 1; }
	cd $(JS) && npm ci --ignore-scripts --no-audit --no-fund

# A broken environment, or one that make began and could not finish, is made afresh.
$(READY): requirements.txt pyproject.toml
	test ! -e .venv/.begun && $(BIN)/python -c "import pip" 2>/dev/null || \
		{ $(PYTHON) -m venv --clear .venv && touch .venv/.begun; }
	$(BIN)/python -m pip install --quiet --requirement requirements.txt --editable .
	rm -f .venv/.begun && touch $@
