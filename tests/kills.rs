//! Runs that are killed at random moments, again and again, end in the bytes of unbroken ones.

mod support;

use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use support::*;

const KILLS_OF_EACH: usize = 50;

/// Every file but the journal, which holds times.
fn results(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut files: Vec<_> = names
        .filter(|name| name != "journal")
        .map(|name| (name.clone(), std::fs::read(folder.join(name)).unwrap()))
        .collect();
    files.sort();
    files
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn two_hundred_kills_leave_no_trace() {
    let folder = folder_with_job("");
    let folder = folder.path();
    expect(0, sgwb(folder, "init scan"));
    expect(0, sgwb(folder, "simulate --set observation.duration=10d --out days.h5"));
    let mut stream = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for study in [
        "map --set grid.omega0.points=7 --set grid.n=[-1,0,1,2]",
        "scan --job scan.toml --set model.noise.kind=known-shape",
        "realizations --set grid.n=0 --set realizations={generator='spectral',per_point=15,noise_only=15}",
        "analyze days.h5",
    ] {
        let start = Instant::now();
        expect(0, sgwb(folder, &format!("{study} --out whole")));
        let duration = start.elapsed();
        let expected = results(&folder.join("whole"));
        let mut kills = 0;
        let mut finished = 0;
        let mut patience = 0.3;
        // The last run is always allowed to finish.
        while kills < KILLS_OF_EACH || folder.join("broken").exists() {
            let mut run = sgwb(folder, &format!("{study} --out broken"))
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            if kills < KILLS_OF_EACH {
                std::thread::sleep(duration.mul_f64(patience * stream.random::<f64>()));
                run.kill().unwrap();
            }
            let Some(code) = run.wait().unwrap().code() else {
                kills += 1;
                // Or a task that is longer than the patience would never end.
                patience *= 1.1;
                continue;
            };
            assert_eq!(code, 0, "{study}");
            assert!(results(&folder.join("broken")) == expected, "{study}, after {kills} kills");
            std::fs::remove_dir_all(folder.join("broken")).unwrap();
            finished += 1;
            patience = 0.3;
        }
        println!("{study}: {kills} kills in {finished} runs");
        std::fs::remove_dir_all(folder.join("whole")).unwrap();
    }
}
