# Installs what is missing, then drives CMake. DEVELOPERS.md explains the targets.
.NOTPARALLEL:
.PHONY: all demo test bench lint sanitize cuda clean configure

# Extra options for CMake, as in `make CMAKE_FLAGS=-DVOLTCONE_WERROR=ON`. They stay in force until `make clean`.
CMAKE_FLAGS ?=
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
BUILD = cmake --build build --parallel $(JOBS)

all: configure
	$(BUILD) --target voltcone

demo: all
	build/voltcone solve data/studies/demo.toml -o build/demo.h5 --force

test: configure
	$(BUILD)
	ctest --test-dir build --parallel $(JOBS) --output-on-failure --no-tests=error --timeout 300

bench:
	@tools/install_packages bench
	@$(MAKE) --no-print-directory configure CMAKE_FLAGS="-DVOLTCONE_BENCHMARKS=ON $(CMAKE_FLAGS)"
	$(BUILD) --target voltcone benchmarks
	@echo "The benchmark programs are in build/bench/."

.PHONY: speed
speed: bench
	@tools/check speed

lint:
	@JOBS=$(JOBS) tools/check format python tidy

sanitize cuda:
	@JOBS=$(JOBS) tools/check $@

clean:
	rm -rf build

configure:
	@tools/install_packages build
	cmake -S . -B build $(if $(wildcard build/CMakeCache.txt),,-G Ninja) --log-level=WARNING $(CMAKE_FLAGS)
