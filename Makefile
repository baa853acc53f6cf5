# Each target sets up what it needs in .venv, so a clone needs only Python 3.11 and make.
PYTHON ?= python3
BIN = .venv/bin
SCORE ?= fixtures/ode_to_joy.dj.oz
OUT = out/$(basename $(basename $(notdir $(SCORE))))

.PHONY: run test lint bench fuzz clean
.PRECIOUS: .venv/%.installed

run: .venv/core.installed
	@mkdir -p out
	$(BIN)/midiflow export $(SCORE) -o $(OUT).mid
	$(BIN)/midiflow render $(SCORE) -o $(OUT).wav
	@[ ! -t 1 ] || for player in afplay pw-play paplay aplay; do \
		command -v $$player >/dev/null && echo "Playing; Ctrl-C stops it." && \
		{ $$player $(OUT).wav; break; }; done || true

test: .venv/test.installed
	$(BIN)/pytest -q -n auto

lint: .venv/test.installed .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -n auto

# SONGS names folders of MIDI files, and SONG the one to time. By default they are generated.
# BIG is the file to time beside the release, and ONLY names the benchmarks to run.
bench: .venv/bench.installed
	$(BIN)/python -m benchmarks $(SONGS) $(if $(SONG),--song $(SONG)) \
		$(if $(BIG),--big $(BIG)) $(addprefix --only ,$(ONLY))

fuzz: .venv/test.installed .venv/fuzz.installed
	$(BIN)/python -m tests.fuzzing $(SECONDS_EACH)

clean:
	rm -rf .venv out

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Few of the extras' modules are ever loaded, so none is compiled ahead.
.venv/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --disable-pip-version-check \
		--editable '.$(if $(filter core,$*),,[$*])'
	@touch $@
