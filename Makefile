# Installs what is missing, then drives CMake. DEVELOPERS.md explains the targets.
.NOTPARALLEL:
.PHONY: all demo test install package bench lint sanitize cuda clean configure

# Extra options for CMake, as in `make CMAKE_FLAGS=-DVOLTCONE_WERROR=ON`. They stay in force until `make clean`.
CMAKE_FLAGS ?=
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
PREFIX ?= /usr/local
BUILD = cmake --build build --parallel $(JOBS)

# Lets ccache serve a clone in another folder.
export CCACHE_BASEDIR = $(CURDIR)
export CCACHE_NOHASHDIR = 1

all: configure
	$(BUILD) --target voltcone

demo: all
	build/voltcone solve data/studies/demo.toml -o build/demo.h5 --force
	build/voltcone report build/demo.h5 -o build/demo.html --force
	@echo "The report is $(CURDIR)/build/demo.html: open it in a browser."

test: configure
	$(BUILD)
	ctest --test-dir build --parallel $(JOBS) --output-on-failure --no-tests=error --timeout 300

install: configure
	$(BUILD) --target voltcone voltcone_api
	cmake --install build --prefix "$(PREFIX)"

package: configure
	@tools/install_packages package
	$(BUILD) --target voltcone voltcone_api
	cpack --config build/CPackConfig.cmake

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
