//! The words for a Bayes factor that counts: a detection, or against a null a preference.

use crate::io::write::ResultFile;
use crate::job::Job;

/// The attribute of a result file that names its null.
pub const NULL: &str = "null";

#[derive(Clone, Copy)]
pub struct Terms {
    pub detected: &'static str,
    pub undetected: &'static str,
    pub detection: &'static str,
    /// The same at the start of a sentence.
    pub title: &'static str,
}

const AGAINST_NOISE: Terms =
    Terms { detected: "detected", undetected: "not detected", detection: "detection", title: "Detection" };
const AGAINST_A_NULL: Terms =
    Terms { detected: "preferred", undetected: "not preferred", detection: "preference", title: "Preference" };

impl Terms {
    pub fn of(job: &Job) -> Self {
        if job.model.null.is_some() { AGAINST_A_NULL } else { AGAINST_NOISE }
    }

    pub fn in_file(results: &ResultFile) -> Self {
        if results.text(NULL).is_empty() { AGAINST_NOISE } else { AGAINST_A_NULL }
    }

    pub fn outcome(self, is_detected: bool) -> &'static str {
        if is_detected { self.detected } else { self.undetected }
    }
}

/// Its template, if the job has one.
pub fn null_of(job: &Job) -> Option<String> {
    job.model.null.as_ref().map(|null| job.template_of(null))
}
