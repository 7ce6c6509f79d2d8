# Every target sets up .venv first. `make test PYTHON=python3.13` chooses the interpreter for it.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: reproduce course studies test lint benchmark notebooks

reproduce: $(VENV)/.base  ## the paper's tables and figures, and the report
	$(BIN)/diagnb reproduce

course: $(VENV)/.base  ## the students' copy of the lessons, in JupyterLab
	$(BIN)/diagnb notebooks course
	$(BIN)/jupyter lab course/lessons

studies: $(VENV)/.studies  ## the comparisons beyond the paper, at full size
	$(BIN)/diagnb studies

test: $(VENV)/.test  ## tests, strict nbval, and the 176 counts
	$(BIN)/python -m pytest -n 2 tests
	env -u MPLBACKEND $(BIN)/python -m pytest -n 2 --dist loadfile --nbval --nbval-current-env notebooks
	$(BIN)/python paper_check.py

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.studies
	$(BIN)/python benchmarks/speed.py

notebooks: $(VENV)/.test  ## store fresh outputs in the notebooks, for nbval to expect
	$(BIN)/python tools/refresh_notebooks.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"diagnb needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $(BIN)/python; exit 1; }

# The pinned versions are those behind the committed outputs. Where they cannot be installed,
# such as on a newer Python, any that pyproject.toml allows will do.
$(VENV)/.base $(VENV)/.studies $(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV). The first time, this takes a few minutes."
	$(BIN)/python -m pip install -q --only-binary :all: -c constraints.txt -e '.$(EXTRA)' \
		|| $(BIN)/python -m pip install -q -e '.$(EXTRA)'
	@touch $@
$(VENV)/.studies: EXTRA = [studies]
$(VENV)/.test: EXTRA = [test]
