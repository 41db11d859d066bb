//! The same bytes, whoever computes them.
#![cfg(feature = "mpi")]

mod support;

use support::*;

#[test]
fn threads_and_ranks_give_the_same_tables() {
    let folder = folder_with_job("grid = { omega0.points = 4, n = [-1, 0, 2] }");
    let at = folder.path();
    expect(0, sgwb(at, "map job.toml --threads 1 --out a"));
    expect(0, sgwb(at, "map job.toml --threads 2 --out b"));
    assert_says(&expect(0, mpirun(2, at, "map job.toml --out c")), "2 rank(s)");
    assert_says(&expect(0, mpirun(4, at, "map job.toml --threads 2 --out d")), "4 rank(s), 8 thread(s)");
    for table in ["map.csv", "thresholds.csv"] {
        let [first, others @ ..] =
            ["a", "b", "c", "d"].map(|out| std::fs::read_to_string(at.join(out).join(table)).unwrap());
        assert!(first.lines().count() > 3 && others.iter().all(|other| *other == first), "{table}");
    }
}

#[test]
fn a_bad_job_is_reported_once_and_leaves_no_rank_waiting() {
    let folder = folder_with_job("seed = -1");
    assert_eq!(expect(2, mpirun(3, folder.path(), "map job.toml --out out")).matches("job.toml:1: seed").count(), 1);
}
