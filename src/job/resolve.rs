//! From the keys of a job file to a [`Job`].

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::backgrounds::{self, Backgrounds};
use super::document::{Document, Value};
use super::reader::{Reader, quoted};
use super::templates::Context;
use super::{CLEANING, Job, Study, checks, data, grid, instrument, noise, scan, sky, studies};
use crate::base::error::{Error, Result};
use crate::io::text::exact;
use crate::model::noise::RELAXATION;
use crate::model::{Background, Conventions, Model, Origin, Templates, Unit};

/// Whether lists and tables are read by the field's usual names, and refused where they hint against an assumption.
const HINTS: &str = "conventions.hints";

impl Job {
    /// Reads the text of a job file. Paths in it are relative to the working directory.
    pub fn parse(study: Study, text: &str, templates: &Templates) -> Result<Self> {
        Self::for_run(study, Document::parse(text, Path::new("job"))?, templates)
    }

    /// Reads a job file, or none for the defaults. `overrides` look like `section.key=value`.
    pub fn read(study: Study, file: Option<&Path>, overrides: &[String], templates: &Templates) -> Result<Self> {
        Self::for_run(study, Document::load(file, overrides)?, templates)
    }

    /// A folder of version 0.2 goes on reading its files without hints, and the folder is not known yet. So a job
    /// that fails only for a hint is kept, with its refusal, until it is [admitted](Self::admitted).
    pub(crate) fn for_run(study: Study, document: Document, templates: &Templates) -> Result<Self> {
        let refusal = match Self::resolve(study, document.clone(), templates) {
            Err(refusal) if !document.entries.contains_key(HINTS) => refusal,
            resolved => return resolved,
        };
        let mut without_hints = document.clone();
        without_hints.set(&format!("{HINTS} = false"))?;
        let Ok(mut job) = Self::resolve(study, without_hints, templates) else { return Err(refusal) };
        job.settings.amend(HINTS, true.to_string());
        Ok(Self { refusal: Some(refusal), source: Arc::new((document, templates.clone())), ..job })
    }

    /// Fails with the refusal that was put off, if there is one.
    pub(crate) fn admitted(&self) -> Result<(), Error> {
        self.refusal.clone().map_or(Ok(()), Err)
    }

    /// A worker's copy, from the text of the resolved job. Only the coordinator opens a data file.
    pub(crate) fn for_worker(study: Study, text: &str, templates: &Templates) -> Result<Self> {
        let document = Document { is_for_worker: true, ..Document::parse(text, Path::new("job"))? };
        Self::resolve(study, document, templates)
    }

    /// For the study that its keys point to: a map, unless it names data, or has
    /// a section or a grid that only another study uses.
    pub(crate) fn for_any_study(document: Document, templates: &Templates) -> Result<Self> {
        let has = |key: &str| document.entries.contains_key(key);
        let at_threshold =
            document.entries.get("grid.omega0").is_some_and(|entry| entry.value == Value::Text("threshold".into()));
        let study = match () {
            () if has("order") => Study::Order,
            () if has(backgrounds::MODELS) && !has("grid") => Study::Compare,
            () if has(data::FILE) || has("data.realization") => Study::Analyze,
            () if has(scan::FILE) || has(scan::SPECTRA) => Study::Scan,
            () if at_threshold || (has("realizations") && !has("refine")) => Study::Realizations,
            () => Study::Map,
        };
        Self::resolve(study, document, templates)
    }

    pub(crate) fn resolve(study: Study, document: Document, templates: &Templates) -> Result<Self> {
        let reader = &mut Reader::new(document.clone());
        let title = reader.text("title", "")?;
        let seed = reader.count("seed", 1, 0..=i64::MAX as usize)? as u64;
        let conventions = conventions(reader)?;
        let follows_hints = reader.flag(HINTS, true)?;
        let mut observation = instrument::observation(reader)?;
        let noise_kind = noise::peek_kind(reader, study)?;
        let context = Context { study, templates, conventions, band: observation.band, follows_hints, noise_kind };
        let Backgrounds { injection, fitted, null, models, following, prior_is_open, skies } =
            backgrounds::read(reader, &context, seed)?;
        let all_fitted: Vec<Background> = fitted.iter().chain(&null).chain(&models).cloned().collect();
        sky::settle(reader, &mut observation, skies, &injection, &all_fitted);
        let mut noise = noise::fitted(reader, study, &injection.noise, observation.band)?;
        let looks_for_red_excess = noise::red_excess(reader, noise_kind, &mut noise)?;
        let grid = grid::read(reader, study, &injection.signal, &observation, &noise)?;
        noise::settle_knots(reader, &mut noise, &grid);
        let (evidence, threshold) = studies::evidence(reader)?;
        let wants_robustness = reader.flag("evidence.ladder", true)?;
        reader.keep_if_given("evidence.ladder");
        let wants_free_form = reader.flag("evidence.free_form", true)?;
        reader.keep_if_given("evidence.free_form");
        let refine = studies::refinement(reader)?;
        let campaign = studies::campaign(reader)?;
        let data = data::file(reader, study)?;
        let scan = scan::read(reader, &context, &grid, &injection.signal)?;
        let mut parts = injection.backgrounds().chain(&all_fitted).flat_map(|background| &background.parts);
        if study != Study::Scan && !parts.any(|part| matches!(part.origin, Origin::Table(_))) {
            reader.keep_if_given(HINTS);
        }
        drop(parts);
        let mut job = Self {
            scan: None,
            refusal: None,
            looks_for_galaxy: noise_kind.is_none()
                && data.is_some()
                && !reader.has("model.galaxy")
                && !reader.has("injection.galaxy"),
            cleaning: data::cleaning(reader, data.is_some() || campaign.simulates_for(study))?,
            data,
            realization: data::realization(reader, study)?,
            refine,
            campaign,
            simulation: studies::simulation(reader)?,
            order: studies::order(reader)?,
            settings: reader.finish(&studies::unused(study))?,
            study,
            title,
            seed,
            conventions,
            observation,
            injection,
            model: Model { backgrounds: fitted, noise, null },
            models,
            following,
            prior_is_open,
            chooses_noise: noise_kind.is_none(),
            looks_for_red_excess,
            notes: reader.notes.clone(),
            warnings: reader.warnings.clone(),
            source: Arc::new((document, templates.clone())),
            grid,
            evidence,
            threshold,
            wants_robustness,
            wants_free_form,
        };
        job.scan = scan.map(|scan| checks::sift(scan, reader, &mut job).map(Arc::new)).transpose()?;
        checks::check(reader, &job)?;
        job.warnings.extend([checks::caveats(&job), checks::mirror_images(&job)].concat());
        Ok(job)
    }

    /// Adds to the `stored` settings of a folder the keys that are newer than it, where what it did is not their default.
    pub(crate) fn complete(&self, stored: &mut BTreeMap<String, String>) {
        let now = self.settings.identity();
        let is_instrument = stored.get("injection.noise.links").is_some_and(|links| links == "\"instrument\"");
        if is_instrument && !stored.contains_key("injection.noise.file") {
            stored.entry(noise::LOW_KNEE.into()).or_insert(exact(RELAXATION));
        }
        if now.get(noise::RED_EXCESS) == Some(&quoted(noise::AUTO)) {
            stored.entry(noise::RED_EXCESS.into()).or_insert("false".into());
        }
        if now.contains_key(HINTS) {
            stored.entry(HINTS.into()).or_insert("false".into());
        }
    }

    /// The job as a folder with these `stored` settings must run it. Some defaults are not what they
    /// were in earlier versions: where the job leaves one of those keys open, the folder's value stands.
    pub(crate) fn continuing(&self, stored: &BTreeMap<String, String>) -> Result<Self> {
        let (document, templates) = &*self.source;
        let now = self.settings.identity();
        let inherited = |key: &'static str| {
            let value = stored
                .get(key)
                .filter(|&value| !document.entries.contains_key(key) && now.get(key).is_some_and(|own| own != value))?;
            let was_the_default = match key {
                noise::KIND => self.chooses_noise && value == "\"spline\"",
                noise::LOW_KNEE => *value == exact(RELAXATION),
                noise::RED_EXCESS | HINTS => value == "false",
                _ => true,
            };
            was_the_default.then(|| format!("{key} = {value}"))
        };
        let assignments: Vec<String> = [noise::KIND, noise::KNOTS, noise::LOW_KNEE, noise::RED_EXCESS, HINTS]
            .into_iter()
            .chain(CLEANING)
            .filter_map(inherited)
            .collect();
        if assignments.is_empty() {
            return Ok(self.clone());
        }
        let mut document = document.clone();
        assignments.iter().try_for_each(|assignment| document.set(assignment))?;
        let mut job = Self::resolve(self.study, document, templates)?;
        job.warnings.push(format!(
            "This folder goes on with its own {}. A new folder would take today's default.",
            assignments.join(" and ")
        ));
        Ok(job)
    }
}

fn conventions(reader: &mut Reader) -> Result<Conventions> {
    let default = Conventions::default();
    Ok(Conventions {
        hubble: reader.number("conventions.hubble", default.hubble, 10.0..=1000.0)?,
        pivot: reader.quantity("conventions.pivot", default.pivot, Unit::Hertz, 1e-10..=1e4)?,
    })
}
