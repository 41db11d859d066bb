//! The third pass: a background as keys of the resolved job, which are also the identity of its folder.

use super::given::Given;
use crate::io::text::exact;
use crate::job::reader::{Reader, list};
use crate::model::{Background, Parameter, Prior};

pub fn injected(reader: &mut Reader, given: &Given, background: &Background) {
    record(reader, given, background, |parameter| Some(Prior::Fixed(parameter.value)));
}

/// The parameters that are `open` are decided later, and so are left out.
pub fn fitted(reader: &mut Reader, given: &Given, background: &Background, open: &[&str]) {
    let prior = |parameter: &Parameter| (!open.contains(&parameter.name)).then_some(parameter.prior);
    record(reader, given, background, prior);
}

fn record(reader: &mut Reader, given: &Given, background: &Background, number: impl Fn(&Parameter) -> Option<Prior>) {
    for parameter in background.parameters().into_iter().filter(|parameter| parameter.node.is_none()) {
        let Some(number) = number(&parameter) else { continue };
        let is_given = given.has(parameter.name);
        let text = match number {
            // A factor that nobody has set says nothing.
            Prior::Fixed(_) if parameter.is_factor() && !is_given => continue,
            Prior::Fixed(value) => exact(value),
            Prior::Range(range) => list(&range),
        };
        let is_default = !is_given || (parameter.is_factor() && number == Prior::Fixed(1.0));
        reader.record(&background.key_of(&parameter), text, is_default);
    }
    // A part that has all its defaults still makes another study.
    reader.opt_in(&format!("{}.parts.", background.section));
}
