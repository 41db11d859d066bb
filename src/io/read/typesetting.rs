//! Headings as physicists write them: with LaTeX, and with a logarithm in front.

/// Without the commands of LaTeX that only change how it looks.
pub fn plain(text: &str) -> String {
    const COMMANDS: [&str; 11] =
        ["\\mathrm", "\\textrm", "\\text", "\\rm", "\\left", "\\right", "\\times", "\\cdot", "\\,", "\\;", "\\!"];
    COMMANDS.iter().fold(text.to_string(), |text, command| text.replace(command, "")).replace(['{', '}', '$'], "")
}

/// The runs of letters and digits in `text`, after each of these `spellings` has been replaced.
pub fn words(text: &str, spellings: &[(&str, &str)]) -> Vec<String> {
    let spelt = spellings.iter().fold(text.to_string(), |text, (from, to)| text.replace(from, to));
    spelt.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// What a text says of logarithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Log {
    Decimal,
    Natural,
    /// "log", with no base.
    Unclear,
}

/// The logarithm that `text` begins with, and what follows it.
pub fn split_log(text: &str) -> (Option<Log>, &str) {
    const PREFIXES: [(&str, Log); 5] = [
        ("log10", Log::Decimal),
        ("log_10", Log::Decimal),
        ("lg", Log::Decimal),
        ("ln", Log::Natural),
        ("log", Log::Unclear),
    ];
    let begins = |prefix: &str| text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
    match PREFIXES.into_iter().find(|(prefix, _)| begins(prefix) && !begins("lognorm")) {
        Some((prefix, log)) => (Some(log), &text[prefix.len()..]),
        None => (None, text),
    }
}
