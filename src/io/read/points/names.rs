//! What the literature calls each parameter, and how a heading stands to those names.

use crate::io::read::typesetting::{self, Log};

/// The names of a parameter besides its own, in lower case and with only letters and digits.
struct Names {
    own: &'static str,
    usual: &'static [&'static str],
    /// Of quantities that it may be, or that it follows from by a formula.
    related: &'static [&'static str],
    /// Whether it changes during a phase transition, so that its name may say when it is taken.
    has_epoch: bool,
}

const NAMES: [Names; 12] = [
    Names { own: "temperature", usual: &["t", "temp"], related: &[], has_epoch: true },
    Names { own: "alpha", usual: &[], related: &["strength", "latentheat"], has_epoch: true },
    Names {
        own: "betaoverh",
        usual: &["betah", "betaperh", "betabyh", "betaonh", "betatilde", "tildebeta"],
        related: &["beta", "hoverbeta", "rh", "hr", "rstarh", "hstarr", "rate"],
        has_epoch: true,
    },
    Names {
        own: "wallspeed",
        usual: &["vw", "vwall", "xiw", "wallvelocity", "bubblewallspeed", "bubblewallvelocity"],
        related: &["vb", "vbubble", "velocity", "speed"],
        has_epoch: true,
    },
    Names { own: "gstar", usual: &["geff", "dof", "ndof", "reldof"], related: &["gstars", "grho"], has_epoch: true },
    Names {
        own: "turbulence",
        usual: &["epsturb", "epsilonturb"],
        related: &["eps", "epsilon", "kappaturb"],
        has_epoch: false,
    },
    Names {
        own: "omega0",
        usual: &[],
        related: &["omega", "omegagw", "omegah2", "h2omega", "h2omega0", "omega0h2", "amplitude"],
        has_epoch: false,
    },
    Names { own: "n", usual: &["nt", "ngw", "tilt", "spectralindex"], related: &["slope"], has_epoch: false },
    Names { own: "fpeak", usual: &["fp", "peakfrequency", "peakfreq"], related: &["fstar", "f0"], has_epoch: false },
    Names { own: "fbreak", usual: &["fb", "breakfrequency"], related: &["fstar", "fpeak", "fp"], has_epoch: false },
    Names { own: "gmu", usual: &["stringtension"], related: &["tension"], has_epoch: false },
    Names { own: "width", usual: &[], related: &["sigma", "delta"], has_epoch: false },
];

/// The times that stand for that at which the waves are made: nucleation and percolation.
const EPOCHS: [&str; 8] = ["star", "n", "nuc", "nucl", "nucleation", "p", "perc", "percolation"];

/// The critical temperature, reheating, and the two ends of the transition.
const OTHER_EPOCHS: [&str; 11] = ["c", "crit", "critical", "r", "rh", "reh", "reheat", "reheating", "f", "final", "0"];

/// A heading that ends in one of these is about a parameter, and does not hold it.
const STATISTICS: [&str; 7] = ["err", "error", "std", "unc", "uncertainty", "min", "max"];

const LABELS: [&str; 12] =
    ["id", "label", "name", "tag", "key", "no", "point", "bp", "bm", "benchmark", "model", "version"];

const SPELLINGS: [(&str, &str); 19] = [
    ("α", " alpha "),
    ("β", " beta "),
    ("Ω", " omega "),
    ("\u{2126}", " omega "),
    ("μ", " mu "),
    ("µ", " mu "),
    ("ξ", " xi "),
    ("ε", " epsilon "),
    ("σ", " sigma "),
    ("²", "2"),
    ("₀", "0"),
    ("ₙ", " n "),
    ("ₚ", " p "),
    ("\\ast", " star "),
    ("*", " star "),
    ("∗", " star "),
    ("⋆", " star "),
    ("/", " over "),
    ("^", ""),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// It is the parameter, by one of the field's names for it.
    Usual,
    /// It may be, and only the user can say.
    Resembles,
    Unrelated,
}

pub struct Heading {
    pub log: Option<Log>,
    /// In lower case, without the logarithm and the unit.
    words: Vec<String>,
    pub unit: String,
}

/// A heading's name, and what follows it in brackets.
pub fn name_and_bracket(heading: &str) -> (&str, &str) {
    let (name, bracket) = heading.split_once(['[', '(']).unwrap_or((heading, ""));
    (name.trim(), bracket.trim_end_matches([']', ')']).trim())
}

/// Letter case, spaces and underscores make no difference.
pub fn is_called(heading: &str, name: &str) -> bool {
    let plain = |text: &str| text.to_lowercase().replace(['_', '-', ' '], "");
    // The parameter `peak.omega0` of a sum may be headed `peak_omega0` too.
    let names = [plain(name), plain(name).replace('.', "")];
    names.contains(&plain(heading)) || names.contains(&plain(name_and_bracket(heading).0))
}

/// Whether `word` is one of these `epochs`, or the temperature at one.
fn is_among(epochs: &[&str], word: &str) -> bool {
    epochs.contains(&word) || word.strip_prefix('t').is_some_and(|rest| epochs.contains(&rest))
}

fn is_unit(word: &str) -> bool {
    ["ev", "kev", "mev", "gev", "tev", "pev", "hz", "khz", "mhz", "uhz", "nhz"].contains(&word.to_lowercase().as_str())
}

/// Whether `text` is one of `names`, alone or followed by one of `epochs`.
fn spells(text: &str, names: &[&str], epochs: &[&str]) -> bool {
    names.iter().filter_map(|name| text.strip_prefix(name)).any(|rest| rest.is_empty() || is_among(epochs, rest))
}

impl Heading {
    pub fn parse(text: &str) -> Self {
        let text = if text.contains("\\frac") { text.replace("\\frac", "").replace("}{", "/") } else { text.into() };
        let plain = typesetting::plain(&text);
        let (log, rest) = typesetting::split_log(plain.trim_start_matches(['\\', ' ']));
        // The brackets of a logarithm hold no unit.
        let argument = log.and_then(|_| rest.trim_start().strip_prefix('(')).map(|inner| inner.replacen(')', "", 1));
        let lower = |text: &str| -> Vec<String> {
            typesetting::words(text, &SPELLINGS).iter().map(|word| word.to_lowercase()).collect()
        };
        let mut parts = argument.as_deref().unwrap_or(rest).split(['[', '(']);
        let name = parts.next().unwrap_or_default();
        let mut words = lower(name);
        let mut unit = String::new();
        for bracket in parts.map(|part| part.trim_end_matches([']', ')', ' ']).trim()) {
            let epoch = lower(bracket).concat();
            if is_among(&EPOCHS, &epoch) || (epoch.starts_with('t') && is_among(&OTHER_EPOCHS, &epoch)) {
                words.push(epoch);
            } else {
                unit = bracket.into();
            }
        }
        // As in "Tn_GeV", "T/TeV" or "f in mHz".
        let last = typesetting::words(name, &SPELLINGS).pop();
        if let Some(last) = last.filter(|last| is_unit(last) && unit.is_empty() && words.len() > 1) {
            words.retain(|word| *word != last.to_lowercase());
            words.pop_if(|word| word == "over" || word == "in");
            unit = last;
        }
        Self { log, words, unit }
    }

    pub fn is_of_labels(&self) -> bool {
        self.words.last().is_some_and(|last| LABELS.contains(&last.as_str()))
    }

    /// To the `parameter`, which may be that of a sum's part.
    pub fn relation(&self, parameter: &str) -> Relation {
        let own = parameter.rsplit('.').next().unwrap_or_default().to_lowercase().replace(['_', '-'], "");
        let names = NAMES.iter().find(|names| names.own == own);
        let usual = [&[own.as_str()][..], names.map_or(&[][..], |names| names.usual)].concat();
        let related = names.map_or(&[][..], |names| names.related);
        let has_epoch = names.is_some_and(|names| names.has_epoch);
        let epochs = if has_epoch { &EPOCHS[..] } else { &[] };
        let any_epoch = if has_epoch { [epochs, &OTHER_EPOCHS].concat() } else { Vec::new() };
        if self.is(&usual, epochs) {
            Relation::Usual
        } else if self.is(&usual, &any_epoch) || self.is(related, &any_epoch) || self.begins_with(&usual, epochs) {
            Relation::Resembles
        } else {
            Relation::Unrelated
        }
    }

    /// An epoch may stand anywhere after the first word, as in β*/H*, or be spelt out before it.
    fn is(&self, names: &[&str], epochs: &[&str]) -> bool {
        let is_epoch = |place: usize, word: &str| is_among(epochs, word) && (place > 0 || word.len() > "tstar".len());
        let others = self.words.iter().enumerate().filter(|(place, word)| !is_epoch(*place, word));
        let without_epochs: String = others.map(|(_, word)| word.as_str()).collect();
        spells(&self.words.concat(), names, epochs) || spells(&without_epochs, names, epochs)
    }

    /// As "vw_LTE" or "T_dark" do. One letter says too little, unless it is a phase transition's.
    fn begins_with(&self, names: &[&str], epochs: &[&str]) -> bool {
        let mut starts = (1..self.words.len()).map(|count| self.words[..count].concat());
        starts.any(|start| (start.len() > 1 || !epochs.is_empty()) && spells(&start, names, epochs))
            && !self.words.iter().any(|word| STATISTICS.contains(&word.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_are_known_for_what_they_are() {
        let table: [(&str, [&str; 3]); 6] = [
            (
                "temperature",
                [
                    r"Tstar|T*|Tn|T_nuc|Tp|T|$T_\ast$ [GeV]|T_{\rm perc}|Tn_GeV|T/TeV|nucleation temperature|log10(Tn/GeV)",
                    "Tc|T_crit|T_reh|Trh|T_dark|critical temperature|Tn_1step",
                    "voverT|tan_beta|theta|time|T_err|Tn_max|type|top|mt",
                ],
            ),
            (
                "alpha",
                [
                    r"α|alpha_n|alpha(Tp)|$\alpha_*$|log10_alpha",
                    "alpha_theta|alpha(Tc)|strength_n",
                    "alphabet|a|sin_alpha",
                ],
            ),
            (
                "beta_over_h",
                [
                    r"beta/H|β/H*|beta_per_H|betaH|beta_n/H_n|beta/Hn|$\frac{\beta}{H_*}$|\tilde{\beta}",
                    "beta|H/beta|RH|R*H*|rate_n",
                    "tan_beta|tanbeta",
                ],
            ),
            ("wall_speed", [r"vw|v_w|Vw|v_wall|$v_{\rm w}$|xi_w|wall velocity", "vw_LTE|vb", "v|vS|vPhi|vev|vJ"]),
            ("g_star", ["g*|g_*|g_eff|rel_dof", "g_star_s", "g|gd|gp|g_n"]),
            ("peak.n", ["n|n_T|tilt", "slope", "N_c|nn|n_eff"]),
        ];
        for (parameter, headings) in table {
            for (headings, relation) in headings.iter().zip([Relation::Usual, Relation::Resembles, Relation::Unrelated])
            {
                for heading in headings.split('|') {
                    assert_eq!(Heading::parse(heading).relation(parameter), relation, "{heading} for {parameter}");
                }
            }
        }
    }
}
