//! The terms of the covariance, C = Σ_k S_k A_k: each is a spectrum S_k times a transfer matrix A_k.

use super::LINKS;

/// A noise or a signal with its own way into the TDI channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    /// The paper's sum of readout and test-mass noise, alike in all links and independent between them.
    Link,
    /// The optical metrology of all six links, with one spectrum.
    Readout,
    /// The acceleration of all six test masses, with one spectrum. Each enters both links of its arm.
    TestMass,
    /// The readout of the link at this place in [`LINKS`].
    OneReadout(usize),
    /// The test mass at the receiving end of that link.
    OneTestMass(usize),
    /// The strain of an isotropic background.
    Sky,
}

impl Component {
    pub const COUNT: usize = 16;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..6).map(Self::OneReadout).chain((0..6).map(Self::OneTestMass)).chain([
            Self::Link,
            Self::Readout,
            Self::TestMass,
            Self::Sky,
        ])
    }

    /// Its place in [`Self::all`].
    pub(super) fn index(self) -> usize {
        match self {
            Self::OneReadout(link) => link,
            Self::OneTestMass(link) => 6 + link,
            Self::Link => 12,
            Self::Readout => 13,
            Self::TestMass => 14,
            Self::Sky => 15,
        }
    }

    /// As files know it.
    pub fn name(self) -> String {
        match self {
            Self::Link => "link".into(),
            Self::Readout => "readout".into(),
            Self::TestMass => "test_mass".into(),
            Self::OneReadout(link) => format!("readout_{}", LINKS[link]),
            Self::OneTestMass(link) => format!("test_mass_{}", LINKS[link]),
            Self::Sky => "sky".into(),
        }
    }
}
