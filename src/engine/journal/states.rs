//! The saved states of unfinished tasks. Each is a file, which the next state replaces.
//!
//! ```text
//! "SGWBSAVE", the version as a u32, the XXH3-64 of the state, the state
//! ```

use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// Raise it whenever the sampler would go on differently from a saved state.
const VERSION: u32 = 5;
const MAGIC: &[u8; 8] = b"SGWBSAVE";

pub struct States(PathBuf);

impl States {
    pub fn of(folder: &Path) -> Self {
        Self(folder.join("saved"))
    }

    pub fn path(&self, task: &[u8]) -> PathBuf {
        self.0.join(format!("{:032x}", xxh3_128(task)))
    }

    pub fn write(&self, task: &[u8], state: &[u8]) -> std::io::Result<()> {
        std::fs::create_dir_all(&self.0)?;
        let bytes = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &xxh3_64(state).to_le_bytes(), state].concat();
        crate::base::atomic::write(&self.path(task), &bytes)
    }

    pub fn read(&self, task: &[u8]) -> Result<Vec<u8>, String> {
        let bytes = std::fs::read(self.path(task)).map_err(|cause| cause.to_string())?;
        let rest = bytes.strip_prefix(MAGIC).ok_or("it is damaged")?;
        let rest = rest.strip_prefix(&VERSION.to_le_bytes()).ok_or("another version of sgwb wrote it")?;
        match rest.split_first_chunk() {
            Some((&checksum, state)) if u64::from_le_bytes(checksum) == xxh3_64(state) => Ok(state.to_vec()),
            _ => Err("it is damaged".into()),
        }
    }

    /// What cannot be removed only takes room: the journal says which states count.
    pub fn remove(&self, task: &[u8]) {
        let _ = std::fs::remove_file(self.path(task));
        // This fails, as it should, while there are others.
        let _ = std::fs::remove_dir(&self.0);
    }
}
