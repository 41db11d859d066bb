//! What can be put into a simulated series besides stationary noise and backgrounds.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disturbances {
    /// Kicks to a test mass.
    pub glitches: usize,
    /// Of black holes with a chirp mass of a million suns.
    pub mergers: usize,
    /// Of each glitch and each merger.
    pub transient_snr: f64,
    /// Steady sinusoids, as from binaries in the Galaxy.
    pub lines: usize,
    pub line_snr: f64,
    /// A straight line runs from minus this to plus this, in units of the noise's root mean square.
    pub trend: f64,
    /// The noise's power runs from 1 − this to 1 + this.
    pub drift: f64,
    /// Whether the first samples hold the laser noise that TDI cannot yet cancel.
    pub start_up: bool,
}

impl Default for Disturbances {
    fn default() -> Self {
        Self {
            glitches: 0,
            mergers: 0,
            transient_snr: 50.0,
            lines: 0,
            line_snr: 7.0,
            trend: 0.0,
            drift: 0.0,
            start_up: false,
        }
    }
}

impl Disturbances {
    pub fn any(&self) -> bool {
        self.glitches + self.mergers + self.lines > 0 || self.trend != 0.0 || self.drift != 0.0 || self.start_up
    }
}
