//! The keys of `template = "free-form"`.

use super::document::Value;
use super::noise::AUTO;
use super::reader::{Reader, is_spelling_of, quoted};
use crate::base::error::Result;
use crate::model::{FreeForm, Part, Unit};

/// That of `section`, across this `band`.
pub fn read(reader: &mut Reader, section: &str, band: [f64; 2]) -> Result<Part> {
    if section.starts_with("injection.") {
        let cause = "\"free-form\" is for fitting. To inject such a spectrum, list its nodes in a \"table\"";
        return Err(reader.error(&format!("{section}.template"), cause));
    }
    let key = format!("{section}.nodes");
    let nodes = match reader.get(&key) {
        Some(Value::Text(text)) if is_spelling_of(&text, AUTO) => None,
        Some(Value::Text(text)) if text.trim().starts_with(char::is_alphabetic) => {
            return Err(reader.wrong_type(&key, "a whole number or \"auto\"", &Value::Text(text)));
        }
        _ => reader.peek_count(&key, FreeForm::NODES)?,
    };
    if nodes.is_none() && section.starts_with("model.foregrounds.") {
        return Err(reader.error(&key, "a foreground needs a number of nodes: \"auto\" is for signals"));
    }
    reader.record(&key, nodes.map_or(quoted(AUTO), |nodes| nodes.to_string()), false);
    let omega = reader.range(&format!("{section}.omega"), FreeForm::OMEGA, Unit::None, 1e-30..=1.0)?;
    let form = FreeForm { omega, ..FreeForm::across(band) };
    Ok(Part::free_form(nodes.map_or(form, |nodes| form.with_nodes(nodes))))
}
