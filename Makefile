PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv/lowest
SHORT_RUN = data=simulated protocol=interpatient protocol.validation=0.2 'features=[mfcc,dwt]' \
	method=mlp trainer.max_epochs=2 output_dir=$(LOWEST)/run

.PHONY: train test lint lint-js reproduce weights benchmark lowest

train: .venv/.base
	$(BIN)/python train.py method=lvq features=xspec

test: lint
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev lint-js
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Prettier, ESLint and tsc on the review page. Node and npm come from the system.
ifneq ($(and $(shell command -v node),$(shell command -v npm)),)
lint-js: node_modules/.installed
	npm run --silent lint
else ifeq ($(CI),true)
lint-js:
	@echo "CI needs node and npm on PATH for the JavaScript checks." >&2; exit 1
else
lint-js:
	@echo "The JavaScript checks were skipped: they need node and npm on PATH."
endif

reproduce: .venv/.base
	$(BIN)/python -m studies papers

weights: .venv/.base
	$(BIN)/python train.py experiment=pretrained output_dir=runs/pretrained
	cp runs/pretrained/model.safetensors ecgtorch/models/pretrained/
	$(BIN)/python train.py experiment=waves output_dir=runs/waves
	cp runs/waves/model.safetensors ecgtorch/models/pretrained/waves.safetensors

benchmark: .venv/.benchmarks
	$(BIN)/python -m benchmarks

# Train, resume and export with every dependency at the lowest version that is allowed.
lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python studies/lowest.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install --quiet --requirement $(LOWEST)/versions.txt
	rm -rf $(LOWEST)/run
	$(LOWEST)/bin/python train.py $(SHORT_RUN)
	rm $(LOWEST)/run/metrics.json
	$(LOWEST)/bin/python train.py $(SHORT_RUN)
	$(LOWEST)/bin/pip install --quiet torch==2.9.0 torchaudio==2.9.0  # export's own floor
	$(LOWEST)/bin/python -m ecgtorch export $(LOWEST)/run $(LOWEST)/run/model.onnx

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.benchmarks: .venv/.%: .venv/.base
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

node_modules/.installed: package.json package-lock.json
	npm ci --include=dev --loglevel=error
	touch $@
