PYTHON ?= python3
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint docs bench

demo: .venv-plot/ready
	.venv-plot/bin/python examples/demo.py

# The tests start many processes, and each would otherwise parse the package if Python may not cache it.
test: .venv-dev/ready
	.venv-dev/bin/python -m compileall -q skarima_select
	.venv-dev/bin/python -m pytest -q -n auto --dist worksteal

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports

docs: .venv-dev/ready
	.venv-dev/bin/mkdocs build --strict

# make bench NAME=m3 ARGS="--help"
NAME ?= speed
# The pretrained peer has an environment of its own: EXTRA=chronos
EXTRA ?= bench
bench: .venv-$(EXTRA)/ready
	.venv-$(EXTRA)/bin/python -m benchmarks.$(NAME) $(ARGS)

# One environment for each extra in pyproject.toml.
.PRECIOUS: .venv-%/ready
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@
