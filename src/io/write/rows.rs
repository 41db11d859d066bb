//! The rows of every table. Each column has its name and its meaning here and nowhere else, for
//! both the study that writes it and the figure that reads it.

use serde::{Deserialize, Serialize};

use super::ResultFile;
use crate::io::{Array, Values};

/// The type of a column.
trait Cell: Copy {
    fn column(cells: impl Iterator<Item = Self>) -> Values;
    fn from_real(value: f64) -> Self;
}

impl Cell for f64 {
    fn column(cells: impl Iterator<Item = Self>) -> Values {
        Values::real(cells)
    }

    fn from_real(value: f64) -> Self {
        value
    }
}

impl Cell for usize {
    fn column(cells: impl Iterator<Item = Self>) -> Values {
        Values::whole(cells)
    }

    fn from_real(value: f64) -> Self {
        value as usize
    }
}

impl Cell for bool {
    fn column(cells: impl Iterator<Item = Self>) -> Values {
        Values::flag(cells)
    }

    fn from_real(value: f64) -> Self {
        value == 1.0
    }
}

pub trait Row: Sized {
    /// In the order of the fields.
    fn columns(rows: &[Self]) -> Vec<Array>;

    /// The rows in `group` of `results`, which is "" for the root. There are none if a column is
    /// missing, as it is in a file older than that column.
    fn read(results: &ResultFile, group: &str) -> Vec<Self>;

    /// That of a task that is not done: NaN, false and 0.
    fn missing() -> Self;
}

/// Makes a struct a [`Row`]. The name of a field is that of its column, and its comment the meaning.
macro_rules! row {
    ($(#[$about:meta])* pub struct $row:ident { $(#[doc = $meaning:literal] $(#[unit = $unit:literal])? pub $field:ident: $cell:ty,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy)]
        pub struct $row { $(#[doc = $meaning] pub $field: $cell,)* }

        impl Row for $row {
            fn columns(rows: &[Self]) -> Vec<Array> {
                vec![$(Array::new(stringify!($field), $meaning.trim(), Cell::column(rows.iter().map(|row| row.$field)))$(.unit($unit))?),*]
            }

            fn read(results: &ResultFile, group: &str) -> Vec<Self> {
                $(let $field = results.reals(format!("{group}/{}", stringify!($field)).trim_start_matches('/'));)*
                let count = [$($field.len()),*].into_iter().min().unwrap_or(0);
                (0..count).map(|i| Self { $($field: Cell::from_real($field[i])),* }).collect()
            }

            fn missing() -> Self {
                Self { $($field: Cell::from_real(f64::NAN)),* }
            }
        }
    };
}

row! {
    /// One Bayes factor of a map or a campaign.
    pub struct BayesFactorRow {
        /// log evidence for noise alone, or with the null
        pub ln_z0: f64,
        /// log evidence for noise and signal
        pub ln_z1: f64,
        /// log Bayes factor
        pub ln_b: f64,
        /// standard error of ln_b
        pub ln_b_err: f64,
        /// signal-to-noise ratio of the injection
        pub snr: f64,
        /// both evidences met the tolerance and passed their checks
        pub converged: bool,
        /// the injection lies inside the priors, and none cuts a null's posterior
        pub in_prior: bool,
        /// the better model fits the data, and takes no noise for a signal
        pub good_fit: bool,
        /// the bins are narrow enough for the injected signal
        pub resolved: bool,
        /// goodness of fit of the better model
        pub chi2_per_dof: f64,
        /// standard error of ln_z0
        pub ln_z0_err: f64,
        /// standard error of ln_z1
        pub ln_z1_err: f64,
        /// ln_b by stepping stones on the same chains
        pub ln_b_stones: f64,
        /// likelihood calls
        pub calls: usize,
    }
}

row! {
    /// The verdict on it.
    pub struct VerdictRow {
        /// B is above the threshold, and passes_checks
        pub detected: bool,
        /// it converged, fits well, and no rival is ahead
        pub passes_checks: bool,
        /// no noise-only rival was found to have more evidence than H1
        pub beats_rivals: bool,
        /// false for a result that is older than some of the checks, and was not put to them
        pub fully_tested: bool,
    }
}

row! {
    /// One model of a comparison.
    pub struct ModelRow {
        /// log evidence
        pub ln_z: f64,
        /// standard error of ln_z
        pub ln_z_err: f64,
        /// log Bayes factor against noise alone
        pub ln_b: f64,
        /// standard error of ln_b
        pub ln_b_err: f64,
        /// posterior probability, with equal odds on all rows a priori
        pub probability: f64,
        /// its evidence met the tolerance and passed its checks
        pub converged: bool,
        /// no prior cuts its posterior
        pub in_prior: bool,
        /// it fits the data, and takes no noise for a signal
        pub good_fit: bool,
        /// the bins are narrow enough for it and for the injection
        pub resolved: bool,
        /// no noise-only rival was found to have as much evidence
        pub beats_rivals: bool,
        /// its B against noise alone is above the threshold, and passes the checks
        pub detected: bool,
        /// its draws were checked, and independent searches agree on them
        pub posterior_converged: bool,
        /// goodness of fit
        pub chi2_per_dof: f64,
        /// likelihood calls
        pub calls: usize,
    }
}

row! {
    /// The signal's Ω in one bin.
    pub struct BackgroundRow {
        /// frequency
        #[unit = "Hz"]
        pub frequency: f64,
        /// posterior median of the signal's Ω
        pub omega_median: f64,
        /// lower end of its 90% credible interval
        pub omega_low: f64,
        /// upper end of that interval, and so a 95% upper limit
        pub omega_high: f64,
        /// the data set the lower end, and not the prior
        pub measured: bool,
        /// the model describes the data; if not, its band is no measurement and no limit
        pub good_fit: bool,
        /// lower end of its 68% credible interval
        pub omega_low_68: f64,
        /// upper end of that interval
        pub omega_high_68: f64,
        /// lower end of its 95% credible interval
        pub omega_low_95: f64,
        /// upper end of that interval
        pub omega_high_95: f64,
        /// the fitted noise as Ω_s, with SNR² = T ∫ (Ω / Ω_s)² df
        pub omega_noise: f64,
    }
}

row! {
    /// The data sets of noise alone in a campaign, at one threshold.
    pub struct FalseAlarmRow {
        /// on the Bayes factor
        pub threshold: f64,
        /// data sets with a higher one
        pub above: usize,
        /// those of them that pass the checks, and so are false alarms
        pub count: usize,
        /// their share of all
        pub rate: f64,
        /// lower end of Wilson's 95% interval
        pub low: f64,
        /// upper end of that interval
        pub high: f64,
    }
}

row! {
    /// What was found in the series of a data set.
    #[derive(Debug, Serialize, Deserialize)]
    pub struct CleaningRow {
        /// transients that were found
        pub transients: usize,
        /// lines that were found
        pub lines: usize,
        /// share of the data lost with those that were removed
        pub removed_share: f64,
        /// what is left passes the test of stationarity
        pub stationary: bool,
    }
}

row! {
    /// One stretch of time in a file.
    pub struct StretchRow {
        /// from the start of the file
        #[unit = "s"]
        pub time: f64,
        /// lowest value of X
        pub x_low: f64,
        /// highest value of X
        pub x_high: f64,
        /// the trend of X
        pub x_trend: f64,
        /// highest energy of a tile, over the threshold for a transient
        pub loudest: f64,
    }
}

row! {
    /// A transient or a gap, in seconds from the start of the file, or a line, in Hz.
    pub struct ExtentRow {
        /// where it begins
        pub start: f64,
        /// where it ends
        pub end: f64,
        /// it was taken out of the data
        pub removed: bool,
    }
}

row! {
    pub struct ThresholdFlags {
        /// the points around it converged
        pub converged: bool,
        /// it lies inside the priors
        pub in_prior: bool,
        /// the points around it fit
        pub good_fit: bool,
        /// the bins are narrow enough for the points around it
        pub resolved: bool,
        /// the points are close enough to trust its error
        pub well_sampled: bool,
        /// the signal is detected above this value, not below
        pub is_lower_limit: bool,
        /// no noise-only rival wins at the points around it that are above the threshold
        pub beats_rivals: bool,
        /// the points around it were put to every check
        pub fully_tested: bool,
    }
}

row! {
    /// A map's sensitivity to power laws.
    pub struct EnvelopeRow {
        /// frequency
        #[unit = "Hz"]
        pub frequency: f64,
        /// envelope of the power laws at the threshold
        pub omega_bayes: f64,
        /// slope of the one that touches it
        pub n: f64,
        /// false where steeper slopes than the grid's would raise the envelope
        pub is_tangent: bool,
        /// power-law-integrated curve for SNR 10
        pub omega_snr10: f64,
    }
}

row! {
    /// One bin of an analysis.
    pub struct SpectrumRow {
        /// frequency
        #[unit = "Hz"]
        pub frequency: f64,
        /// binned periodogram of X
        #[unit = "1/Hz"]
        pub x_observed: f64,
        /// X under the best fit
        #[unit = "1/Hz"]
        pub x_best: f64,
        /// that give the scatter of each bin
        pub degrees_of_freedom: f64,
        /// of the best fit to all channels, on 9 degrees of freedom
        pub chi2: f64,
    }
}

row! {
    pub struct OrderRow {
        /// number of interior knots
        pub interior_knots: usize,
        /// posterior probability
        pub probability: f64,
        /// its standard error
        pub probability_err: f64,
        /// the chains agree
        pub converged: bool,
        /// the spline fits the data
        pub good_fit: bool,
        /// the noise lies within the prior over most of the band
        pub in_prior: bool,
    }
}

row! {
    /// The result of an analysis under one noise model. A column of text, `kind`, comes before these.
    pub struct RobustnessRow {
        /// of the flexible model; NaN for the others
        pub shape_uncertainty: f64,
        /// log Bayes factor
        pub ln_b: f64,
        /// standard error of ln_b
        pub ln_b_err: f64,
        /// the better hypothesis fits the data
        pub good_fit: bool,
        /// both evidences met the tolerance and passed their checks
        pub converged: bool,
        /// no noise-only rival was found to have more evidence than H1
        pub beats_rivals: bool,
        /// B is above the threshold, and those three hold
        pub detected: bool,
        /// this is the model of the analysis itself
        pub is_result: bool,
    }
}
