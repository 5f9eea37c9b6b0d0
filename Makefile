PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MPS := $(BIN)/mps
KERNELS := $(wildcard mps_cli/_kernels/*.pyx mps_cli/_kernels/*.pxd mps_cli/_kernels/*.h)
SOURCES := $(wildcard mps_cli/*.py mps_cli/*/*.py)

.PHONY: run build test test-avx512 lint bench ti clean

run: build
	$(MPS) snesim-tree params/snesim.txt --plot

build: $(VENV)/.compiled

test: build $(VENV)/.test $(VENV)/.peer
	$(BIN)/pytest $(TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint mps_cli/_kernels/*.pyx mps_cli/_kernels/*.pxd
	$(BIN)/mypy

# Needs MPS_DATA. CASES picks some, as in `make bench CASES="snesim-2d files"`.
bench: build $(VENV)/.bench $(VENV)/.peer
	$(BIN)/python -m benchmarks $(CASES)

# The kernel tests with the AVX-512 source emulated, for CPUs without it. Needs SIMDe (Debian: libsimde-dev).
test-avx512: build $(VENV)/.test
	rm -rf build/avx512
	CFLAGS="-DMPS_EMULATE_AVX512 -mavx2 -Wno-psabi" $(BIN)/python setup.py -q build --force -b build/avx512 --build-lib build/avx512/lib
	cd build/avx512/lib && $(abspath $(BIN))/python -m mps_cli --version | grep avx512
	cd build/avx512/lib && $(abspath $(BIN))/python -m pytest -m vector $(CURDIR)/tests

ti: build
	$(MPS) generate channels -o TI/mps_ti.dat --seed 1
	$(MPS) generate channels -o TI/channels_3facies.dat --categories 3 --fraction 0.2 --seed 2
	$(MPS) generate channels -o TI/channels_3d.dat --size 80x80x24 --categories 3 --fraction 0.22 --scale 7 --seed 3
	$(MPS) generate discs -o TI/discs.dat --size 200x200 --seed 4
	$(MPS) generate spheres -o TI/spheres.dat --size 48x48x48 --scale 12 --seed 5
	$(MPS) generate texture -o TI/texture.dat --size 160x160 --seed 6
	$(MPS) generate channels -o TI/truth.dat --size 200x120 --seed 7 --hard TI/hard.dat --soft TI/soft.dat --points 40

clean:
	rm -rf $(VENV) build output *.egg-info mps_cli/_kernels/*.so

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml setup.py $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --quiet --upgrade "setuptools>=77" "Cython>=3.1"
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $@

# Where Python may not write byte code itself, every start would compile the package again.
$(VENV)/.compiled: $(VENV)/.installed $(SOURCES)
	$(BIN)/python -m compileall -q mps_cli
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(VENV)/.installed
	$(BIN)/pip install --quiet $$($(BIN)/python -c "import tomllib; \
		print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'])")
	touch $@

# MPSlib's wrapper and programs, as a client for the tests and a peer for the benchmarks. They are kept out of
# the environment's own bin folder, where our commands of the same names are.
$(VENV)/.peer: | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --upgrade --target $(VENV)/peer scikit-mps==0.6.0
	touch $@
