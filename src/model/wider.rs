//! Signals that no job has to name: they show what the data hold where a template may not follow it.

use super::{Background, FreeForm, Origin, Part, Prior, SIGNAL, Templates, WIDE_OMEGA0};

/// A free form with the number of its nodes averaged over.
pub const FREE_FORM: &str = "free-form";
/// Those that are tried in turn where a template fits badly. The second follows a smooth peak that is too loud for straight segments.
pub const TRIALS: [&str; 2] = [MANY_NODES, TWO_BREAKS];

const MANY_NODES: &str = "free-form with 8 nodes";
const TWO_BREAKS: &str = "double-broken-power-law with free slopes";
const SLOPES: [f64; 2] = [-10.0, 10.0];

/// The one with this `name`, for data in this `band`.
pub fn named(name: &str, band: [f64; 2]) -> Option<Background> {
    let (section, part) = match name {
        FREE_FORM => (FREE_FORM, Part::free_form(FreeForm::across(band))),
        MANY_NODES => (MANY_NODES, Part::free_form(FreeForm::across(band).with_nodes(8))),
        TWO_BREAKS => (TWO_BREAKS, with_two_breaks()),
        _ => return None,
    };
    Some(Background { section, ..Background::single(SIGNAL, part) })
}

fn with_two_breaks() -> Part {
    let mut part = Part::new(Templates::built_in("double-broken-power-law"), Origin::BuiltIn);
    part.amplitude.prior = Prior::Range([WIDE_OMEGA0[0], FreeForm::OMEGA[1]]);
    let slopes = part.shape.iter_mut().filter(|parameter| parameter.name.starts_with('n'));
    slopes.for_each(|slope| slope.prior = Prior::Range(SLOPES));
    part
}
