# Each target makes the environment that it needs. You supply Python 3.11 or later and a C compiler.
PYTHON ?= python3
DEMO := .venv-demo
DEV := .venv-dev
PICO ?= examples/pico.toml
# The commit of version 0.3.0, which `make bench` measures beside today's code.
RELEASE := fc80d49
PARALLEL ?= -n auto --maxprocesses 4 --dist worksteal
C_SOURCES := $(wildcard cext/*.h cext/*/*.c cext/*/*.h) cext/_build.py
SOURCES := $(shell find controller link photonic_server tools -name '*.py' -o -name '*.toml' -o -name '*.css')
# Only the modules that get imported are compiled, and each once. That saves minutes in installing and in testing.
unexport PYTHONDONTWRITEBYTECODE
PACKAGES := cext controller link photonic_server tools

demo: $(DEMO)/ready
	$(DEMO)/bin/vbpec demo

# Each core has a worker already, and more threads would only spin.
test test-long campaigns: export OMP_NUM_THREADS = 1
test test-long campaigns: export OPENBLAS_NUM_THREADS = 1

test: $(DEV)/ready
	$(DEV)/bin/pytest -q $(PARALLEL) -m "not long"
	@echo "Left to 'make test-long': attack campaigns, killed processes, sanitizers, fuzzing and other platforms."

test-long: $(DEV)/ready
	$(DEV)/bin/pytest -q $(PARALLEL) -m "long and not campaign"

# The longest attack campaigns and kills. CI runs a shorter one of most.
campaigns: $(DEV)/ready
	$(DEV)/bin/pytest -q $(PARALLEL) -m campaign

lint: $(DEV)/ready namespace
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy -p vbpec

docs: $(DEV)/ready namespace
	mkdir -p build/manual
	for part in README.md CONTRIBUTING.md CITATION.cff LICENSE docs examples; do ln -sfn ../../$$part build/manual/$$part; done
	NO_MKDOCS_2_WARNING=1 $(DEV)/bin/mkdocs build
	@echo "To read it: $(PYTHON) -m http.server -b 127.0.0.1 -d build/site"

# The packages under their installed names, for the tools that read the source without importing it.
namespace:
	mkdir -p build/ns/vbpec
	for package in $(PACKAGES); do ln -sfn ../../../$$package build/ns/vbpec/$$package; done
	ln -sfn ../../../tools/_front/__init__.py build/ns/vbpec/__init__.py

firmware: $(DEV)/ready
	$(MAKE) -C cext/firmware
	$(DEV)/bin/vbpec firmware $(PICO) --out build/firmware/pico.uf2

# The Pico's tests are skipped without this. It needs Node.js.
emulator:
	npm install --silent --no-save --no-audit --ignore-scripts --prefix build/node rp2040js@1.4.3

# The tests, on the lowest version of every dependency that pyproject.toml allows.
floor: .venv-floor/ready
	.venv-floor/bin/pytest -q $(PARALLEL)

# The installed package and its tests, on a Windows Python under Wine. It needs MinGW, and PYTHON to be 3.11.
wine: $(DEV)/ready
	tests/platforms/wine/install $(DEV)/bin build/wine
	tests/platforms/wine/test build/wine

results: $(DEV)/ready
	$(DEV)/bin/python -m vbpec.tools._dev.pages docs/evidence $(ONLY)

picture: $(DEV)/ready
	$(DEV)/bin/python -m vbpec.tools._dev.pages.pictures docs

# Breaks each pad, coin and sign of the client kernel, and each term of each radius. A test must notice every one.
mutants: $(DEV)/ready
	$(DEV)/bin/python tests/mutants/run.py $(ONLY)

# The same faults, with `vbpec verify` as the only test.
verify-mutants: $(DEV)/ready
	$(DEV)/bin/python tests/mutants/by_verify.py $(ONLY)

plan-results: $(DEV)/ready
	$(DEV)/bin/python -m vbpec.tools._dev.experiments.forecasts

measured-results: $(DEV)/ready
	$(DEV)/bin/python -m vbpec.tools._dev.pages docs/evidence measured

chip-results: $(DEV)/ready .venv-mitiq/ready
	$(DEV)/bin/python -m vbpec.tools._dev.experiments.chips .venv-mitiq/bin/python $(ONLY)

passive-results: $(DEV)/ready
	$(DEV)/bin/python -m vbpec.tools._dev.experiments.passive

# Not in .venv-dev, as Braket and Strawberry Fields need different versions of ANTLR.
exports: .venv-exports/ready
	VBPEC_EXPORTS=1000 .venv-exports/bin/pytest -q -s tests/controller/compiler/test_exporters.py

# Other people's circuits, which the repository does not hold.
circuits: $(DEV)/ready
	$(if $(FOLDER),,$(error Name a folder of OpenQASM files, as in: make circuits FOLDER=QASMBench/small))
	$(DEV)/bin/python tests/public_circuits.py "$(FOLDER)"

minimal: $(DEV)/ready
	VBPEC_CIRCUITS=3000 VBPEC_BRANCHES=4096 $(DEV)/bin/pytest -q tests/controller/compiler/test_minimal.py -k every_branch

bench: $(DEV)/ready .venv-veriphix/ready .venv-fht/ready .venv-aer/ready .venv-pyzx/ready .venv-release/ready
	$(DEV)/bin/python -m vbpec.tools._dev.bench $(if $(FOLDER),--circuits "$(FOLDER)") $(ONLY)

$(DEMO)/ready: PACKAGE := ".[photonic,perceval,plot]"
$(DEMO)/ready: pyproject.toml $(C_SOURCES) $(SOURCES)
$(DEV)/ready: PACKAGE := -e ".[dev]"
$(DEV)/ready: pyproject.toml $(C_SOURCES)
.venv-floor/ready: PACKAGE := -c build/floor.txt -e ".[dev]"
.venv-floor/ready: build/floor.txt $(C_SOURCES)
.venv-exports/ready: PACKAGE := -e . pytest hypothesis cirq-core pennylane amazon-braket-sdk pytket openfermion qibo qulacs
.venv-exports/ready: pyproject.toml
.venv-veriphix/ready: PACKAGE := veriphix==0.2.0 graphix==0.3.5
.venv-fht/ready: PACKAGE := fht-cpu numpy
.venv-mitiq/ready: PACKAGE := mitiq
.venv-aer/ready: PACKAGE := qiskit-aer
.venv-pyzx/ready: PACKAGE := pyzx
.venv-release/ready: PACKAGE := build/$(RELEASE).tar.gz
.venv-release/ready: build/$(RELEASE).tar.gz

build/$(RELEASE).tar.gz:
	mkdir -p build
	git archive --prefix vbpec/ --output $@ $(RELEASE)

build/floor.txt: pyproject.toml
	mkdir -p build
	grep -oE '"[a-z0-9-]+(\[[a-z]+\])?>=[0-9.]+' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' | sort -u >$@

.venv-%/ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-compile --disable-pip-version-check $(PACKAGE)
	touch $@

.PHONY: demo test test-long campaigns lint docs namespace firmware emulator floor wine results picture mutants verify-mutants plan-results measured-results chip-results passive-results exports circuits minimal bench
