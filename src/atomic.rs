//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Replaces the file at `path` by `bytes`. On failure the old file stays.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    replace(path, |draft| File::create(draft)?.write_all(bytes))
}

/// Lets `fill` write a draft beside `path`, then moves it into place.
pub fn replace(path: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let draft = draft_of(path);
    let outcome = fill(&draft).and_then(|()| File::open(&draft)?.sync_all()).and_then(|()| fs::rename(&draft, path));
    if outcome.is_err() {
        let _ = fs::remove_file(&draft);
    }
    outcome
}

/// Always the same name, so that what a killed run left is overwritten by the next.
fn draft_of(path: &Path) -> PathBuf {
    path.with_file_name(format!(".{}.draft", path.file_name().unwrap_or_default().display()))
}
