PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MPS := $(BIN)/mps
KERNELS := $(wildcard mps_cli/_kernels/*/*.pyx mps_cli/_kernels/*/*.pxd mps_cli/_kernels/*/*.h)
SOURCES := $(wildcard mps_cli/*.py mps_cli/*/*.py mps_cli/*/*/*.py)

.PHONY: run build test test-avx512 test-checked test-threads test-oldest test-install test-opm lint bench ti picture clean

run: build
	$(MPS) snesim-tree params/snesim.txt --plot

build: $(VENV)/.compiled

test: build $(VENV)/.test $(VENV)/.peer
	$(BIN)/pytest -n auto --dist loadfile $(TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

# Needs MPS_DATA. CASES picks some, as in `make bench CASES="snesim-2d files"`.
bench: build $(VENV)/.bench $(VENV)/.peer
	$(BIN)/python -m benchmarks $(CASES)

KERNEL_TESTS = $(foreach name,$(notdir $(wildcard mps_cli/_kernels/[a-z]*)),\
	$(wildcard $(CURDIR)/tests/$(name))) $(CURDIR)/tests/test_compatibility.py
# Builds the package in build/NAME/lib, where the tests that follow import it from.
special_build = MPS_BUILD=$1 $(BIN)/python setup.py -q build -b build/$1 --build-lib build/$1/lib

# The vector tests with the AVX-512 source emulated, for CPUs without it. Needs SIMDe (Debian: libsimde-dev).
test-avx512: build $(VENV)/.test
	$(call special_build,avx512)
	cd build/avx512/lib && $(abspath $(BIN))/python -m mps_cli --version | grep avx512
	cd build/avx512/lib && $(abspath $(BIN))/python -m pytest -m vector $(CURDIR)/tests $(TESTS)

# The kernel tests with bounds checks, AddressSanitizer and UBSan. Needs GCC on Linux.
test-checked: build $(VENV)/.test
	$(call special_build,checked)
	cd build/checked/lib && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest --capture=sys -k "not porespy and not network" $(KERNEL_TESTS) $(TESTS)

# The tests of threads that share one realization, under ThreadSanitizer. Needs GCC on Linux.
test-threads: build $(VENV)/.test
	$(call special_build,threads)
	cd build/threads/lib && TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libtsan.so)" $(abspath $(BIN))/python -m pytest --capture=sys \
		-k "thread or crew" $(CURDIR)/tests/sequential $(CURDIR)/tests/patchsim $(TESTS)

# The kernel tests on the oldest releases that pyproject.toml allows. These have wheels for Python 3.11 alone.
test-oldest: build
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/pip install --quiet pytest hypothesis vtk flopy h5py h5netcdf xarray segyio \
		$$($(BIN)/python -c "import tomllib; \
		print(*(d.replace('>=', '==') for d in tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies']))")
	for name in $(BIN)/mps*; do sed '1s|.*|#!$(CURDIR)/build/oldest/bin/python|' $$name \
		| install /dev/stdin build/oldest/bin/$${name##*/}; done
	PYTHONPATH=$(CURDIR) build/oldest/bin/python -m pytest $(KERNEL_TESTS) $(TESTS)

# Installs the package in a clean environment, and runs the main job there. FROM is wheel, sdist or git.
FROM ?= wheel
test-install:
	PYTHON=$(PYTHON) bash .ci/install-check $(FROM)

# Runs a model that mps exported through OPM Flow (Debian: libopm-simulators-bin).
test-opm: build $(VENV)/.opm
	$(BIN)/python tests/formats/flow_models/opm_flow.py

# PICTURES picks some, as in `make picture PICTURES="snesim rock"`.
picture: build
	$(BIN)/python -m docs.draw $(PICTURES)

ti: build
	$(MPS) generate channels -o TI/mps_ti.dat --seed 1
	$(MPS) generate channels -o TI/channels_3facies.dat --categories 3 --fraction 0.2 --seed 2
	$(MPS) generate channels -o TI/channels_3d.dat --size 80x80x24 --categories 3 --fraction 0.22 --scale 7 --seed 3
	$(MPS) generate discs -o TI/discs.dat --size 200x200 --seed 4
	$(MPS) generate spheres -o TI/spheres.dat --size 48x48x48 --scale 12 --seed 5
	$(MPS) generate texture -o TI/texture.dat --size 160x160 --seed 6
	$(MPS) generate texture -o TI/texture_holes.dat --size 160x160 --seed 6 --holes
	$(MPS) generate channels -o TI/truth.dat --size 200x120 --seed 7 --hard TI/hard.dat --soft TI/soft.dat --points 40
	$(MPS) generate channels -o TI/truth_3d.dat --size 60x60x16 --categories 3 --fraction 0.22 --scale 7 --seed 8 --hard TI/hard_3d.dat

clean:
	rm -rf $(VENV) build output *.egg-info mps_cli/_kernels/*.so mps_cli/_kernels/*/*.so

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

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench $(VENV)/.opm: $(VENV)/.%: pyproject.toml | $(VENV)/.installed
	$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		print(*project['optional-dependencies']['$*'], sep='\n')" >$@.txt
	$(BIN)/pip install --quiet --requirement $@.txt
	touch $@

# MPSlib's wrapper and programs, as a client for the tests and a peer for the benchmarks. They are kept out of
# the environment's own bin folder, where our commands of the same names are.
$(VENV)/.peer: | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --upgrade --target $(VENV)/peer scikit-mps==0.6.0
	touch $@
