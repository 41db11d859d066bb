//! A cache for the threads of one rank.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Things that many tasks need, each made once by the first thread to need it.
pub struct Shared<T>(Mutex<HashMap<Vec<u64>, Arc<Made<T>>>>);
type Made<T> = OnceLock<Result<Arc<T>, String>>;

impl<T> Shared<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    /// The one that `depends_on` these numbers. At `most` so many are kept.
    pub fn get(
        &self,
        depends_on: &[f64],
        most: usize,
        make: impl FnOnce() -> Result<T, String>,
    ) -> Result<Arc<T>, String> {
        let key: Vec<u64> = depends_on.iter().map(|number| number.to_bits()).collect();
        let mut cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if cells.len() >= most && !cells.contains_key(&key) {
            cells.clear();
        }
        let cell = Arc::clone(cells.entry(key).or_default());
        drop(cells);
        cell.get_or_init(|| make().map(Arc::new)).clone()
    }
}
