//! The rivals: other explanations, with no signal, of what a model takes for one.
//!
//! A narrow model takes a small error in its noise for a signal long before χ² shows it. The Galaxy is so loud that
//! an error of 2% in its knee, or a wrong map, does the same. So a detection is announced only if H1 has more
//! evidence than each of these. A rival must allow what H0 does not: a narrower model would win by its smaller prior,
//! whatever the signal.
//!
//! To add a rival, write a function from H0 to its variants, and list it in [`RIVALS`].

use super::noise::{flexible, red_excess, unequal_links, warped_shape};
use super::{
    BINARIES, Background, Conventions, GALAXY, Model, NoiseSettings, Part, Prior, SIGNAL, WHITE_DWARFS, WIDE_OMEGA0,
    binaries, galaxy, white_dwarfs,
};
use crate::detector::Component;

pub struct Rival {
    /// As `summary.json` and the messages have it.
    pub name: &'static str,
    /// It ends the sentence "The data are better explained with no signal, by …".
    pub meaning: &'static str,
    /// From H0 to the rival's variants, or to none where it does not apply. They are equally likely a priori, so the
    /// rival's evidence is the mean of theirs.
    variants: fn(&Model) -> Vec<Model>,
    /// Whether the variants differ only in the width of a prior, with the widest last. Where that one has no chance,
    /// the others are then not tried. False is always safe.
    pub is_nested: bool,
    pub changes: Change,
}

/// What a rival has that differs from H1, besides the signal.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Noise,
    /// It applies only where there may be one.
    Galaxy,
    /// Another foreground, or nothing.
    Other,
}

/// The rival that takes the usual place of H0, where that has a null.
pub const NO_SIGNAL: &str = "no-signal";

pub const RIVALS: &[Rival] = &[
    Rival {
        name: NO_SIGNAL,
        meaning: "the noise and the foregrounds as the model has them",
        variants: |h0| Vec::from_iter(h0.null.is_some().then(|| h0.clone())),
        is_nested: false,
        changes: Change::Other,
    },
    Rival {
        name: "warped-shape",
        meaning: "real test masses, with spectra within about a tenth of the nominal shapes",
        variants: warped_noise,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "unequal-links",
        meaning: "noises of the nominal shapes, but with a backlink, or with levels that differ from link to link",
        variants: unequal_noise,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "flexible",
        meaning: "noises that differ from link to link or from their nominal shapes, as model.noise.kind = \"flexible\" allows",
        variants: flexible_noise,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "wider-flexible",
        meaning: "test-mass noise that strays further from its nominal shape than model.noise.shape_uncertainty says",
        variants: wider_flexible_noise,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "backlink-shape",
        meaning: "a backlink whose spectrum is less well known than model.noise.shape_uncertainty says",
        variants: wider_backlink,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "red-noise",
        meaning: "test-mass noise that rises at low frequencies, as model.noise.red_excess = true allows under \"flexible\"",
        variants: red_noise,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "bent-red-noise",
        meaning: "test-mass noise that rises at low frequencies, but not as a power law: give its spectrum in model.noise.file",
        variants: bent_red_noise,
        is_nested: true,
        changes: Change::Noise,
    },
    Rival {
        name: "galaxy-shape",
        meaning: "a Galaxy whose spectrum the model does not have: free its shape in [model.galaxy]",
        variants: other_galaxy_shapes,
        is_nested: true,
        changes: Change::Galaxy,
    },
    Rival {
        name: "galaxy-map",
        meaning: "a Galaxy whose map the model does not have: set model.galaxy.sky and sky_uncertainty",
        variants: other_galaxy_maps,
        is_nested: true,
        changes: Change::Galaxy,
    },
    Rival {
        name: "white-dwarf-shape",
        meaning: "white dwarfs whose spectrum the model does not have: free n and f_break in [model.white_dwarfs]",
        variants: other_white_dwarf_shapes,
        is_nested: true,
        changes: Change::Other,
    },
];

/// No cause of a false detection, but of a true one that is no news. So H1 need not beat these. Each has one variant.
pub const KNOWN_FOREGROUNDS: &[Rival] = &[
    known("binaries", "extragalactic binaries", |h0| vec![with_binaries(h0)]),
    known("white-dwarfs", "extragalactic white dwarfs", |h0| vec![with_white_dwarfs(h0)]),
    known("binaries-and-white-dwarfs", "extragalactic binaries and white dwarfs", |h0| {
        vec![with_white_dwarfs(&with_binaries(h0))]
    }),
];

const fn known(name: &'static str, meaning: &'static str, variants: fn(&Model) -> Vec<Model>) -> Rival {
    Rival { name, meaning, variants, is_nested: false, changes: Change::Other }
}

impl Rival {
    pub fn named(name: &str) -> Option<&'static Self> {
        RIVALS.iter().chain(KNOWN_FOREGROUNDS).find(|rival| rival.name == name)
    }

    /// Those that H1, which is `model`, must beat, each with the number of its variants. Data from a file
    /// `may_hide_galaxy` that the model lacks.
    pub fn all_against(model: &Model, may_hide_galaxy: bool) -> Vec<(&'static Self, usize)> {
        let may_have_galaxy = may_hide_galaxy || model.background(GALAXY).is_some();
        let relevant = RIVALS.iter().filter(|rival| may_have_galaxy || rival.changes != Change::Galaxy);
        relevant.map(|rival| (rival, rival.against(model).len())).filter(|&(_, count)| count > 0).collect()
    }

    /// Its variants against H1, which is `model`.
    pub fn against(&self, model: &Model) -> Vec<Model> {
        (self.variants)(&model.without(SIGNAL))
    }
}

fn warped_noise(h0: &Model) -> Vec<Model> {
    const SIZES: [f64; 4] = [0.003, 0.01, 0.03, 0.1];
    if !h0.noise.kind.is_narrow {
        return Vec::new();
    }
    let warped = h0.noise.with_kind(warped_shape::KIND);
    SIZES.map(|size| h0.with_noise(warped.with_number(warped_shape::WARP, size))).into()
}

/// The nominal shapes in links that differ by this `inequality`.
fn unequal(h0: &Model, inequality: f64) -> NoiseSettings {
    h0.noise.with_kind(unequal_links::KIND).with_number(flexible::INEQUALITY, inequality)
}

fn unequal_noise(h0: &Model) -> Vec<Model> {
    const INEQUALITIES: [f64; 3] = [0.0, 0.02, flexible::INEQUALITY.default];
    if !h0.noise.kind.is_narrow {
        return Vec::new();
    }
    INEQUALITIES.map(|inequality| h0.with_noise(unequal(h0, inequality))).into()
}

/// The flexible model with a red excess. Against a narrow model that pays too much for the rest of its freedom, so
/// there the excess is also added to the nominal shapes: alone, with a backlink, and with unequal links.
fn red_noise(h0: &Model) -> Vec<Model> {
    if h0.has_red_excess() {
        return Vec::new();
    }
    let equal = unequal(h0, 0.0);
    let narrow = [equal.with_number(flexible::BACKLINK, 0.0), equal, unequal(h0, flexible::INEQUALITY.default)];
    let noises = narrow.into_iter().filter(|_| h0.noise.kind.is_narrow).chain([h0.noise.with_kind(flexible::KIND)]);
    noises.map(|noise| h0.with_noise(red_excess::added_to(&noise))).collect()
}

fn bent_red_noise(h0: &Model) -> Vec<Model> {
    Vec::from_iter(is_flexible(h0).then(|| h0.with_noise(red_excess::bent_and_added_to(&h0.noise))))
}

fn flexible_noise(h0: &Model) -> Vec<Model> {
    if is_flexible(h0) { Vec::new() } else { vec![h0.with_noise(h0.noise.with_kind(flexible::KIND))] }
}

/// The same model, with the shape of the test-mass noise at least three times less certain.
fn wider_flexible_noise(h0: &Model) -> Vec<Model> {
    if !is_flexible(h0) {
        return Vec::new();
    }
    let shape = flexible::SHAPE;
    let own = h0.noise.number(shape);
    // Where the job all but fixes the shape, ten times that is no rival.
    let mut sizes: Vec<f64> = [3.0 * own, 10.0 * own, 0.03, shape.default].map(|size| size.min(shape.limits[1])).into();
    sizes.retain(|&size| size > own);
    sizes.sort_by(f64::total_cmp);
    sizes.dedup_by(|larger, smaller| *larger < 2.0 * *smaller);
    sizes.into_iter().map(|size| h0.with_noise(h0.noise.with_number(shape, size))).collect()
}

/// To know the test masses better than by default is not to know the backlink as well. A wider s would allow for both, and
/// pay for both.
fn wider_backlink(h0: &Model) -> Vec<Model> {
    const SIZES: [f64; 2] = [flexible::SHAPE.default, 1.0];
    if !is_flexible(h0) || h0.noise.number(flexible::SHAPE) >= SIZES[0] || h0.noise.number(flexible::BACKLINK) == 0.0 {
        return Vec::new();
    }
    SIZES.map(|size| h0.with_noise(h0.noise.with_number(flexible::BACKLINK_SHAPE, size))).into()
}

fn is_flexible(model: &Model) -> bool {
    model.noise.kind.name == flexible::KIND.name
}

fn other_galaxy_shapes(h0: &Model) -> Vec<Model> {
    /// The factors within which the shape is free.
    const FACTORS: [f64; 3] = [1.03, 1.2, galaxy::FREE_SHAPE];
    let galaxies = match galaxy::among(&h0.backgrounds) {
        None => vec![galaxy::unknown(Component::Sky, 0.0)],
        Some(own) if own.has_fixed_shape_parameter() => FACTORS.map(|factor| own.with_shape_within(factor)).into(),
        Some(_) => Vec::new(),
    };
    galaxies.into_iter().map(|other| h0.with(galaxy::as_background(other))).collect()
}

fn other_galaxy_maps(h0: &Model) -> Vec<Model> {
    /// Each `sky_uncertainty`, with the factor within which the shape is free too.
    const MAPS: [(f64, Option<f64>); 3] = [(0.03, None), (galaxy::USUAL_SKY_UNCERTAINTY, None), (0.3, Some(1.2))];
    let with = |other: Part| h0.with(galaxy::as_background(other));
    let Some(own) = galaxy::among(&h0.backgrounds) else {
        return vec![with(galaxy::unknown(Component::MilkyWay, galaxy::USUAL_SKY_UNCERTAINTY))];
    };
    let sky = if own.sky == Component::Sky { Component::MilkyWay } else { own.sky };
    let is_other = |&(sky_uncertainty, _): &(f64, _)| sky != own.sky || sky_uncertainty > own.sky_uncertainty;
    let variant = |(sky_uncertainty, shape): (f64, Option<f64>)| {
        let shaped = shape.map_or_else(|| own.clone(), |factor| own.with_shape_within(factor));
        with(Part { sky, sky_uncertainty, ..shaped })
    };
    MAPS.into_iter().filter(is_other).map(variant).collect()
}

fn other_white_dwarf_shapes(h0: &Model) -> Vec<Model> {
    /// The factors within which the shape is free.
    const FACTORS: [f64; 3] = [1.03, 1.15, white_dwarfs::FREE_SHAPE];
    let own = h0.background(WHITE_DWARFS).map(|background| &background.parts[0]);
    let Some(own) = own.filter(|own| own.has_fixed_shape_parameter()) else { return Vec::new() };
    FACTORS.map(|factor| h0.with(Background::single(WHITE_DWARFS, own.with_shape_within(factor)))).into()
}

fn with_binaries(h0: &Model) -> Model {
    at_any_amplitude(h0, BINARIES, binaries::nominal)
}

fn with_white_dwarfs(h0: &Model) -> Model {
    at_any_amplitude(h0, WHITE_DWARFS, white_dwarfs::nominal)
}

/// With the foreground of this `name`, which has the `nominal` shape unless `h0` fits it already.
fn at_any_amplitude(h0: &Model, name: &'static str, nominal: fn(Conventions) -> Part) -> Model {
    // The conventions set only the amplitude, which is not kept.
    let mut part = h0.background(name).map_or_else(|| nominal(Conventions::default()), |own| own.parts[0].clone());
    part.amplitude.prior = Prior::Range(WIDE_OMEGA0);
    h0.with(Background::single(name, part))
}
