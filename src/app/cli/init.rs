//! `sgwb init`: a commented job file to start from.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

macro_rules! shipped {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../jobs/", $name, ".toml")))),*] };
}

/// The files of `jobs/`, by name.
pub const JOBS: [(&str, &str); 19] = shipped![
    "paper",
    "realizations",
    "analysis",
    "order",
    "refined",
    "phase-transition",
    "galaxy",
    "milky-way",
    "realistic-noise",
    "noise-knowledge",
    "duration",
    "table",
    "parts",
    "compare",
    "transition-or-power-law",
    "foregrounds",
    "scan",
    "alpha-beta",
    "false-alarms"
];

/// The files that they name.
const INPUTS: [(&str, &str); 2] = [
    ("spectrum.csv", include_str!("../../../jobs/spectrum.csv")),
    ("points.csv", include_str!("../../../jobs/points.csv")),
];

/// Writes the job `name`, and what it needs beside it. Overwrites nothing.
pub fn run(name: &str, out: Option<PathBuf>) -> Result<Vec<PathBuf>> {
    let unknown = || Error::Input(format!("\"{name}\" is not one of {}", JOBS.map(|job| job.0).join(", ")));
    let (_, job) = JOBS.into_iter().find(|job| job.0 == name).ok_or_else(unknown)?;
    let path = out.unwrap_or_else(|| format!("{name}.toml").into());
    // Its comment shows the command that runs it, which must name the new file.
    let mut files = vec![(
        path.clone(),
        job.replace("jobs/points.csv", "points.csv")
            .replace(&format!("jobs/{name}.toml"), &path.to_string_lossy().replace('\n', " ")),
    )];
    let inputs = INPUTS.into_iter().filter(|input| job.contains(input.0));
    files.extend(inputs.map(|(name, text)| (path.with_file_name(name), text.into())));
    if let Some((taken, _)) = files.iter().find(|file| file.0.exists()) {
        return Err(Error::in_file(taken, "this exists already, and is not overwritten"));
    }
    files.into_iter().map(|(path, text)| create(&path, &text).map(|()| path)).collect()
}

fn create(path: &Path, text: &str) -> Result<()> {
    let fill = |mut file: File| {
        let written = file.write_all(text.as_bytes()).and_then(|()| crate::base::atomic::close(file));
        written.inspect_err(|_| _ = std::fs::remove_file(path))
    };
    let written = File::create_new(path).and_then(fill);
    written.map_err(|cause| {
        if cause.kind() == ErrorKind::NotFound {
            Error::in_file(path, "its folder does not exist")
        } else {
            Error::writing(path, cause)
        }
    })
}
