//! Prints a name and a number of seconds on each line. `make bench` puts them beside the peer's.

fn main() -> sgwb_sweep::Result<()> {
    sgwb_sweep::benchmarks::run(&std::env::args().nth(1).unwrap_or_default())
}
