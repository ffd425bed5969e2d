# make train, make test and make lint each set up .venv first; make install only sets it up.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
TORCH_VERSION ?= 2.13.0

.PHONY: install train test test-lowest lint docs settings browser

install: .venv/installed

train: install
	$(BIN)/rpg train --game kuhn_poker --agent rpg

test: .venv/installed-dev browser
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-lowest: browser
	PYTHON=$(PYTHON) bash .ci/test-lowest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ruff, on PATH, formats the signatures in the API reference.
docs: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build

settings: install
	$(BIN)/python -m scripts.docs.settings

# The tests of `rpg view` need a browser. Without one they are skipped, except in CI.
browser:
	@command -v chromium chromium-browser google-chrome >/dev/null \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq \
			&& DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium >/dev/null; } \
		|| echo "No chromium, so the browser tests will be skipped. To run them: sudo apt-get install chromium"

# Without a GPU, torch's CPU build saves gigabytes. It is taken from pip's configured sources or, failing
# that, from PyTorch's own index. Where neither has it, the project's install brings the default build.
.venv/torch:
	$(PYTHON) -m venv .venv
	@echo "Installing torch..."
	@nvidia-smi >/dev/null 2>&1 \
		|| $(PIP) install "torch==$(TORCH_VERSION)+cpu" 2>/dev/null \
		|| $(PIP) install "torch==$(TORCH_VERSION)+cpu" --retries 1 --find-links https://download.pytorch.org/whl/cpu/torch/ 2>/dev/null \
		|| true
	@touch $@

.venv/installed: .venv/torch setup.cfg
	$(PIP) install --editable . --config-settings editable_mode=compat
	@touch $@

.venv/installed-dev: .venv/torch setup.cfg
	$(PIP) install --editable ".[dev]" --config-settings editable_mode=compat
	@touch $@ .venv/installed
