//! `sgwb init`: a commented job file to start from.

use std::fs::OpenOptions;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

macro_rules! shipped {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../jobs/", $name, ".toml")))),*] };
}

/// The files of `jobs/`, by name.
pub const JOBS: [(&str, &str); 12] = shipped![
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
    "table"
];

/// The spectrum that the job "table" names.
const SPECTRUM: (&str, &str) = ("spectrum.csv", include_str!("../../jobs/spectrum.csv"));

/// Writes the job `name`, and what it needs beside it. Overwrites nothing.
pub fn run(name: &str, out: Option<PathBuf>) -> Result<Vec<PathBuf>> {
    let job = JOBS.iter().find(|job| job.0 == name).map_or("", |job| job.1);
    let path = out.unwrap_or_else(|| format!("{name}.toml").into());
    // Its comment shows the command that runs it, which must name the new file.
    let mut files =
        vec![(path.clone(), job.replace(&format!("jobs/{name}.toml"), &path.to_string_lossy().replace('\n', " ")))];
    files.extend(job.contains(SPECTRUM.0).then(|| (path.with_file_name(SPECTRUM.0), SPECTRUM.1.into())));
    if let Some((taken, _)) = files.iter().find(|file| file.0.exists()) {
        return Err(Error::in_file(taken, "this exists already, and is not overwritten"));
    }
    files.into_iter().map(|(path, text)| create(&path, &text).map(|()| path)).collect()
}

fn create(path: &Path, text: &str) -> Result<()> {
    let written =
        OpenOptions::new().write(true).create_new(true).open(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|cause| {
        if cause.kind() == ErrorKind::NotFound {
            Error::in_file(path, "its folder does not exist")
        } else {
            Error::writing(path, cause)
        }
    })
}
