PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test lint reproduce weights benchmark

train: .venv/.base
	$(BIN)/python train.py method=lvq features=xspec

test: lint
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

reproduce: .venv/.base
	$(BIN)/python -m studies papers

weights: .venv/.base
	$(BIN)/python train.py experiment=pretrained output_dir=runs/pretrained
	cp runs/pretrained/model.safetensors ecgtorch/pretrained/

benchmark: .venv/.benchmarks
	$(BIN)/python -m benchmarks

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.benchmarks: .venv/.%: .venv/.base
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
