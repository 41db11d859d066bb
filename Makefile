SGWB := $(or $(CARGO_TARGET_DIR),target)/release/sgwb

.PHONY: map build wheel test test-python test-cluster validate hunt fuzz lint bench results head-to-head

# The paper's detection map.
map: build
	$(SGWB) map jobs/paper.toml --out results/runs/paper

build:
	@scripts/packages.sh build
	cargo build --release --locked

# The Python package, in target/wheels, and installed for the tests.
wheel:
	scripts/wheel.sh

test:
	@scripts/packages.sh build test
	cargo test --release --locked

# The Python package and its notebook, our files in h5py, xarray, pandas and ArviZ, our TDI against PyTDI, and the
# report in a browser.
test-python: build wheel
	@scripts/packages.sh test browser
	SGWB=$(SGWB) "$$(scripts/python.sh test)/bin/pytest" -q -p no:cacheprovider tests/python

# The scripts of slurm/ under a real one-node Slurm, and other MPIs. Needs root.
test-cluster: build wheel
	@scripts/packages.sh build test cluster
	tests/cluster/run.sh

# The statistical checks that take minutes.
validate:
	@scripts/packages.sh build test
	cargo test --release --locked --no-fail-fast --lib --test paper --test analysis --test extensions --test flexible \
	    --test dirty --test noise_alone --test limits --test narrow --test sky --test kills --test compare --test free_form \
	    -- --ignored --skip samples --nocapture

# Random jobs, checked by properties that need no right answer. `make hunt SEED=2 JOBS=30` is another and shorter one,
# and ROW=noise-alone keeps to that property, or ROW=sampler to that group of them.
SEED := 1
JOBS := 300
ROW := all
hunt: build
	"$$(scripts/python.sh test)/bin/python" -B scripts/hunt $(SGWB) --seed $(SEED) --jobs $(JOBS) --row $(ROW)

# Damaged files for the readers, for at most ten minutes. A reader that hangs runs into that limit.
ROUNDS := 30000
fuzz:
	@scripts/packages.sh build test
	cargo test --release --locked --lib --no-run
	FUZZ_SEED=$(SEED) FUZZ_ROUNDS=$(ROUNDS) timeout 600 cargo test --release --locked --lib io::read::fuzz

lint:
	@scripts/packages.sh build lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets --features sgwb-sweep/benchmarks -- -D warnings
	cargo clippy --locked --all-targets --no-default-features -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --no-deps
	python3 scripts/imports.py src
	git ls-files '*.sh' '*.sbatch' .ci/run | xargs shellcheck -x
	"$$(scripts/python.sh test)/bin/ruff" check --no-cache .
	"$$(scripts/python.sh test)/bin/mypy" --strict --ignore-missing-imports --cache-dir /dev/null benches scripts python/sgwb_sweep examples/*.py

bench:
	@scripts/packages.sh build test
	internals=$$(cargo bench --locked --features benchmarks --bench internals --no-run --message-format json | \
	    sed -n 's/.*"executable":"\([^"]*internals[^"]*\)".*/\1/p') && \
	"$$(scripts/python.sh bench)/bin/python" benches/run.py $(SGWB) "$$internals" "$$(scripts/first-release.sh)"

# Every shipped job, and the tables and figures that the manual shows.
results: build
	scripts/results.sh $(SGWB)

# Half an hour of `backgrounds` under Eryn.
head-to-head:
	"$$(scripts/python.sh bench)/bin/python" benches/head_to_head.py
