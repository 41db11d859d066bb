//! Where in an HDF5 file the series are, and so which layout it has.

use super::layout::{Layout, within};
use super::naming::Naming;
use super::{ldc, mojito, plain, processed, radler};
use crate::base::error::Result;
use crate::io::read::source::Source;

/// The search for series goes this deep, and looks at no more than this many members of a group.
const DEPTH: usize = 4;
const MOST_MEMBERS: usize = 100;
/// The usual places, of which the first that holds series is read.
const USUAL: [&str; 5] = ["tdis", "obs/tdi", radler::PLACE, "processed", "/"];

/// That of the series in `group`, or else of the usual ones, or else of the only ones.
pub fn layout<'a>(source: &'a Source, group: Option<&str>, default_timing: [f64; 2]) -> Result<Layout<'a>> {
    let all = places_with_series(source, "/", DEPTH);
    let place = match group.map(|group| group.trim().trim_matches('/')) {
        // Users name a group with or without its last part.
        Some(group) => [group.into(), within(group, "tdi"), within("processed", group), within(group, "tdis")]
            .into_iter()
            .map(|place: String| if place.is_empty() { "/".into() } else { place })
            .find(|place| holds_series(source, place))
            .ok_or_else(|| source.error(group, format!("data.group names no series; {}", choices(&all))))?,
        None => match (USUAL.into_iter().find(|place| holds_series(source, place)), &all[..]) {
            (Some(place), _) => place.into(),
            (None, [only]) => only.clone(),
            (None, _) => return Err(source.error("/", choices(&all))),
        },
    };
    let mut layout = match place.as_str() {
        "tdis" => mojito::layout(source),
        radler::PLACE => radler::layout(source),
        "processed" => processed::layout(source, &processed::segments(source), default_timing),
        _ if processed::segments(source).contains(&place) => {
            processed::layout(source, std::slice::from_ref(&place), default_timing)
        }
        _ if !source.fields(&place).is_empty() => ldc::layout(source, &place),
        _ => plain::layout(source, &place, default_timing),
    }?;
    let others: Vec<&str> = all.iter().map(String::as_str).filter(|other| !other.starts_with(&place)).collect();
    if group.is_some() {
        layout.notes.push(format!("the series of {place}"));
    } else if !others.is_empty() && place != "/" {
        layout.notes.push(format!("the series of {place}; data.group can choose {}", others.join(", ")));
    }
    Ok(layout)
}

fn choices(places: &[String]) -> String {
    match places {
        [] => "there are no TDI series: expected X2, Y2, Z2, or Mojito's tdis, or LDC's obs/tdi".into(),
        _ => format!("set data.group to one of {}", places.join(", ")),
    }
}

fn holds_series(source: &Source, place: &str) -> bool {
    if place != "/" && !source.has(place) {
        return false;
    }
    let names = [source.members(place), source.fields(place)].concat();
    let has_segments = place == "processed" && !processed::segments(source).is_empty();
    has_segments
        || ["obs/tdi", radler::PLACE].contains(&place)
        || Naming::is_present(|name| names.iter().any(|other| other == name))
}

fn places_with_series(source: &Source, place: &str, depth: usize) -> Vec<String> {
    if place != "/" && place != "processed" && holds_series(source, place) {
        return vec![place.into()];
    }
    let members = if depth > 0 { source.members(place) } else { Vec::new() };
    members
        .iter()
        .take(MOST_MEMBERS)
        .flat_map(|name| places_with_series(source, &within(place, name), depth - 1))
        .collect()
}
