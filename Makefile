SGWB := $(or $(CARGO_TARGET_DIR),target)/release/sgwb

.PHONY: map build test lint

# The paper's detection map.
map: build
	$(SGWB) map jobs/paper.toml --out results/runs/paper

build:
	@scripts/packages.sh build
	cargo build --release --locked

test:
	@scripts/packages.sh build test
	cargo test --release --locked

lint:
	@scripts/packages.sh build lint
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --no-default-features -- -D warnings
	git ls-files '*.sh' '*.sbatch' .ci/run | xargs shellcheck
