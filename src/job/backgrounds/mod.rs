//! The signal and the foregrounds of `[injection]` and `[model]`. Each section is read in the three passes:
//! `given` parses it, `defaults` makes a [`Background`] of that, and `record` notes it in the resolved job.

mod defaults;
mod given;
mod names;
mod record;

use super::reader::Reader;
use super::templates::{self, Choice, Context};
use super::{Study, disturbances, gaps, noise, scan, sky};
use crate::base::error::Result;
use crate::detector::Skies;
use crate::model::{
    BINARIES, Background, GALAXY, Injection, Parameter, Part, SIGNAL, WHITE_DWARFS, WIDE_OMEGA0, binaries, galaxy,
    white_dwarfs,
};
use defaults::Defaults;
use given::{Given, Parser, Side, Site};

pub const NULL: &str = "model.null";
pub const MODELS: &str = "models";

pub struct Backgrounds {
    pub injection: Injection,
    /// The signal, and then the foregrounds.
    pub fitted: Vec<Background>,
    /// The signal of H0, and the signals that are compared, if the study uses them.
    pub null: Option<Background>,
    pub models: Vec<Background>,
    /// The fitted signal's parameters that are fixed at whatever each point injects.
    pub following: Vec<&'static str>,
    /// Whether the signal's amplitude has the paper's prior, which a wider noise model may widen.
    pub prior_is_open: bool,
    /// With the user's maps.
    pub skies: Skies,
}

pub fn read(reader: &mut Reader, context: &Context, seed: u64) -> Result<Backgrounds> {
    let parser = &mut Parser { reader, context, skies: Skies::default() };
    let given = if scan::is_of_spectra(parser.reader, context.study) {
        let choice = templates::scanned(parser.reader, "injection.signal", context)?;
        parser.with_template(Site::of(Side::Injection, SIGNAL), choice)?
    } else {
        parser.section(Site::of(Side::Injection, SIGNAL), None)?
    };
    let signal = defaults::injected(&given, context.study == Study::Order);
    record::injected(parser.reader, &given, &signal);
    let noise = noise::injected(parser.reader, context.band)?;
    let disturbances = disturbances::read(parser.reader)?;
    let gaps = gaps::read(parser.reader, seed)?;

    let twin = (&given, &signal);
    // This counts as known, so that a misspelt section is pointed to it.
    parser.reader.get(&format!("{NULL}.template"));
    let null = parser.reader.has(NULL).then(|| other_signal(parser, NULL, twin)).transpose()?;
    let null = null.filter(|_| !matches!(context.study, Study::Compare | Study::Order));
    let models = compared(parser, twin)?;

    let of_model = parser.section(Site::of(Side::Model, SIGNAL), Some(&given))?;
    let is_set_against_another = null.is_some() || !models.is_empty();
    let of_kind = context.noise_kind.and_then(|kind| kind.amplitude_prior);
    let omega0 = if is_set_against_another { Some(WIDE_OMEGA0) } else { of_kind };
    let fitted = defaults::fitted(&of_model, Some(twin), Defaults { omega0, free_shape: None });
    let mut following = defaults::following(&of_model, &given, context.study);
    let amplitude = fitted.amplitude();
    let prior_is_open = amplitude.is_omega0()
        && !is_set_against_another
        && match context.noise_kind {
            None => !of_model.has(amplitude.name),
            Some(kind) => kind.amplitude_prior.is_none() && amplitude.prior == Parameter::omega0().prior,
        };
    // The resolved job must not claim a prior that depends on the noise model to be chosen, nor one that follows.
    let undecided = (prior_is_open && context.noise_kind.is_none()).then_some(amplitude.name);
    let open: Vec<&str> = following.iter().copied().chain(undecided).collect();
    record::fitted(parser.reader, &of_model, &fitted, &open);
    // A comparison has no signal of its own, and the first of its models stands in.
    following.retain(|_| models.is_empty());
    let fitted = models.first().cloned().unwrap_or(fitted);

    let mut all = Backgrounds {
        injection: Injection { signal, foregrounds: Vec::new(), noise, disturbances, gaps },
        fitted: vec![fitted],
        null,
        models,
        following,
        prior_is_open,
        skies: Skies::default(),
    };
    all.add_foreground(parser, GALAXY, Some(galaxy::nominal()))?;
    all.add_foreground(parser, BINARIES, Some(binaries::nominal(context.conventions)))?;
    all.add_foreground(parser, WHITE_DWARFS, Some(white_dwarfs::nominal(context.conventions)))?;
    for name in names::of_foregrounds(parser.reader)? {
        all.add_foreground(parser, name, None)?;
    }
    for signal in all.fitted[..1].iter().chain(&all.null).chain(&all.models) {
        names::check_posterior(parser.reader, [signal].into_iter().chain(&all.fitted[1..]))?;
    }
    Ok(Backgrounds { skies: std::mem::take(&mut parser.skies), ..all })
}

/// A signal that is fitted in the place of `[model.signal]`. The `twin` is the injected one.
fn other_signal(parser: &mut Parser, section: &str, twin: (&Given, &Background)) -> Result<Background> {
    let given = parser.section(Site::of_other_signal(section), Some(twin.0))?;
    let fitted = defaults::fitted(&given, Some(twin), Defaults { omega0: Some(WIDE_OMEGA0), free_shape: None });
    record::fitted(parser.reader, &given, &fitted, &[]);
    parser.reader.opt_in(section);
    Ok(fitted)
}

/// Those of `[models]`. Any study checks them, and only a comparison keeps them.
fn compared(parser: &mut Parser, twin: (&Given, &Background)) -> Result<Vec<Background>> {
    parser.reader.get(&format!("{MODELS}.NAME.template"));
    let names = names::within(parser.reader, MODELS)?;
    let read = |name: &str| other_signal(parser, &format!("{MODELS}.{name}"), twin);
    let models: Vec<Background> = names.into_iter().map(read).collect::<Result<_>>()?;
    match parser.context.study {
        Study::Compare if models.is_empty() => Err(parser.reader.error(
            MODELS,
            "a comparison needs signals to compare, such as [models.power-law] and [models.sound-waves]. \
             `sgwb init compare` writes such a job",
        )),
        Study::Compare => {
            let unused = ["model.signal", NULL].into_iter().filter(|section| parser.reader.has(section));
            let notes: Vec<String> =
                unused.map(|section| format!("[{section}] is not compared: only [models] are")).collect();
            parser.reader.notes.extend(notes);
            Ok(models)
        }
        _ => Ok(Vec::new()),
    }
}

impl Backgrounds {
    /// What is injected is fitted too, unless the job says otherwise. A foreground that is `built_in` has no key `template`.
    fn add_foreground(&mut self, parser: &mut Parser, name: &'static str, built_in: Option<Part>) -> Result<()> {
        let sections = [Side::Injection, Side::Model].map(|side| Site::of(side, name).section);
        let [is_injected, is_named] = sections.each_ref().map(|section| parser.reader.has(section));
        // Both sections count as known, so that a misspelt one is pointed to them.
        let a_key = built_in.as_ref().map_or("template", |part| part.amplitude.name);
        sections.iter().for_each(|section| drop(parser.reader.get(&format!("{section}.{a_key}"))));
        let parse = |parser: &mut Parser, side, twin: Option<&Given>| match built_in.clone() {
            Some(part) => parser.with_template(Site::of(side, name), Choice { name: name.into(), part }),
            None => parser.section(Site::of(side, name), twin),
        };

        let given = is_injected.then(|| parse(parser, Side::Injection, None)).transpose()?;
        let injected = given.as_ref().map(|given| defaults::injected(given, false));
        let twin = given.as_ref().zip(injected.as_ref());
        twin.iter().for_each(|(given, injected)| record::injected(parser.reader, given, injected));
        if is_injected || is_named {
            let is_fitted = parser.reader.flag(&format!("{}.fitted", sections[1]), true)?;
            let of_model = parse(parser, Side::Model, given.as_ref())?;
            let frees_shapes = parser.context.noise_kind.is_none_or(|kind| kind.frees_foregrounds);
            let free_shape = match name {
                GALAXY if frees_shapes => Some(galaxy::FREE_SHAPE),
                WHITE_DWARFS if frees_shapes => Some(white_dwarfs::FREE_SHAPE),
                _ => None,
            };
            let mut fitted = defaults::fitted(&of_model, twin, Defaults { omega0: None, free_shape });
            record::fitted(parser.reader, &of_model, &fitted, &[]);
            if name == GALAXY {
                fitted.parts[0].sky_uncertainty = sky::uncertainty(parser.reader)?;
            }
            self.fitted.extend(is_fitted.then_some(fitted));
        }
        self.injection.foregrounds.extend(injected);
        sections.iter().for_each(|section| parser.reader.opt_in(section));
        Ok(())
    }
}
