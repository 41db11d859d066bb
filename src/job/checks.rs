//! What can only be checked once all the keys are known.

use indexmap::IndexSet;

use super::grid::MOST_POINTS;
use super::instrument::SEGMENT;
use super::reader::Reader;
use super::scan::{Entry, FILE, SPECTRA, Scan, at_most};
use super::{Job, Point, Study, disturbances};
use crate::base::error::Result;
use crate::data::{Observation, log_spaced};
use crate::detector::YEAR;
use crate::io::Array;
use crate::io::read::MOST_SAMPLES;
use crate::io::text::brief;
use crate::io::write::rows::{BayesFactorRow, CleaningRow, Row, ThresholdFlags, VerdictRow};
use crate::model::noise::spline;
use crate::model::{Background, Frequencies, GALAXY_YEARS, Parameter, Part, SIGNAL};

/// The largest Ω that may be injected at any frequency. Far beyond it the noise is lost in rounding.
const LOUDEST: f64 = 1e6;

/// The groups, axes and further columns of a map's and a campaign's results, and the axes of a posterior.
const OF_SWEEPS: [&str; 13] = [
    "valid",
    "refined",
    "row",
    "realization",
    "mesh",
    "thresholds",
    "sensitivity",
    "sky",
    "table",
    "coverage",
    "false_alarms",
    "ln_b_low",
    "ln_b_high",
];
const OF_POSTERIORS: [&str; 4] = ["chain", "draw", "harmonic", "map_error"];

pub fn check(reader: &Reader, job: &Job) -> Result<()> {
    if job.study == Study::Order && (job.model.noise.kind.name != spline::KIND.name || job.model.backgrounds.len() > 1)
    {
        return Err(reader.error("model", "`sgwb order` fits one spline and no foregrounds"));
    }
    check_names(reader, job)?;
    if job.study == Study::Realizations && job.campaign.from_prior > 0 && job.model.parts().any(Part::is_averaged) {
        return Err(reader.error("realizations.from_prior", "ranks need a number of nodes, and not \"auto\""));
    }
    let points = job.grid.axes[0].values.len() * job.grid.axes[1].values.len();
    let counts = [
        ("per_point", job.campaign.per_point, points),
        ("noise_only", job.campaign.noise_only, job.grid.noise_only_points().len()),
    ];
    for (key, count, points) in counts {
        if job.study == Study::Realizations && points * count > MOST_POINTS {
            let cause = format!("at {points} points, that is more than the limit of {MOST_POINTS} in all");
            return Err(reader.error(&format!("realizations.{key}"), cause));
        }
    }
    if job.data.is_some() {
        return Ok(());
    }
    if job.injection.disturbances.any() && !simulates(job) && job.study != Study::Sensitivity {
        let cause = "these need a time series: use `sgwb simulate`, or realizations.generator = \"time-domain\"";
        return Err(reader.error(disturbances::SECTION, cause));
    }
    let is_sweep = matches!(job.study, Study::Map | Study::Realizations);
    let on_grid = job
        .grid
        .axes
        .iter()
        .filter(|axis| is_sweep && axis.is_duration() && axis.is_given)
        .flat_map(|axis| &axis.values);
    let mut durations: Vec<_> = on_grid.map(|&duration| ("grid.duration", duration)).collect();
    if durations.is_empty() || job.study == Study::Realizations {
        durations.push(("observation.duration", job.observation.duration));
    }
    for (key, duration) in durations {
        check_observation(reader, job, key, &Observation { duration, ..job.observation.clone() })?;
    }
    let ends = job.grid.axes.each_ref().map(|axis| [axis.values[0], axis.values[axis.values.len() - 1]]);
    let corners = ends[0].into_iter().flat_map(|a| ends[1].map(|b| job.grid.point([a, b])));
    let mut points = if is_sweep { corners.collect() } else { vec![job.grid.origin()] }.into_iter();
    let check = |point: Point| match too_loud(job, &point) {
        Some((section, cause)) => Err(reader.error(&section, format!("at {}, {cause}", job.grid.describe(&point)))),
        None => Ok(()),
    };
    if job.study == Study::Scan { Ok(()) } else { points.try_for_each(check) }
}

/// A parameter becomes a column or a dataset of the results, so it cannot be called as one of those is.
fn check_names(reader: &Reader, job: &Job) -> Result<()> {
    let names_of = |columns: Vec<Array>| columns.into_iter().map(|column| column.name);
    let (signals, taken): (Vec<&Background>, Vec<String>) = match job.study {
        Study::Map | Study::Realizations => {
            let rows = [
                BayesFactorRow::columns(&[]),
                VerdictRow::columns(&[]),
                ThresholdFlags::columns(&[]),
                CleaningRow::columns(&[]),
            ];
            (vec![&job.injection.signal], names_of(rows.concat()).chain(OF_SWEEPS.map(String::from)).collect())
        }
        Study::Analyze | Study::Compare => (job.fitted_signals().collect(), OF_POSTERIORS.map(String::from).into()),
        _ => return Ok(()),
    };
    for signal in signals {
        if let Some(Parameter { name, .. }) =
            signal.parameters().iter().find(|own| taken.iter().any(|name| name == own.name))
        {
            let cause =
                format!("it has a parameter {name}, a name that is taken by the results: call it something else");
            return Err(reader.error(&format!("{}.template", signal.section), cause));
        }
    }
    Ok(())
}

fn simulates(job: &Job) -> bool {
    job.study == Study::Simulate || job.campaign.simulates_for(job.study)
}

/// Takes out of `scan` the points that are too loud for `job`, and adds the bad entries to its warnings. Fails if none is good.
pub fn sift(mut scan: Scan, reader: &Reader, job: &mut Job) -> Result<Scan> {
    for entry in &mut scan.entries {
        // A table's Ω was checked as it was read.
        if let Some((_, cause)) = entry.point.as_ref().ok().and_then(|point| too_loud(job, point)) {
            entry.point = Err(cause);
        }
    }
    let problem = |entry: &Entry| entry.point.as_ref().err().map(|cause| format!("{}: {cause}", entry.place));
    let problems: Vec<String> = scan.entries.iter().filter_map(problem).collect();
    if problems.len() == scan.entries.len() {
        let key = if reader.has(SPECTRA) { SPECTRA } else { FILE };
        return Err(
            reader.error(key, format!("nothing can be scanned. {}", at_most(problems, "such faults").join("\n")))
        );
    }
    let left_out = problems.into_iter().map(|problem| format!("{problem}. It is left out.")).collect();
    job.warnings.extend(at_most(left_out, "that are left out: see the column `problem`"));
    Ok(scan)
}

/// Warnings about formulas that are injected outside their range. A sweep has them for its signal point by point.
pub fn caveats(job: &Job) -> Vec<String> {
    let mut warnings = Vec::new();
    for background in job.injection.backgrounds().filter(|_| job.data.is_none()) {
        let what = match background.name {
            SIGNAL if job.study.is_sweep() => continue,
            SIGNAL => "The injection".into(),
            foreground => format!("The foreground {foreground}"),
        };
        let caveats = background.caveats().into_iter();
        warnings
            .extend(caveats.map(|caveat| format!("{what} lies outside its formula's range of validity: {caveat}.")));
    }
    warnings
}

/// A warning for each two fitted parts that can take each other's place. A search may find only one of the two ways.
pub fn mirror_images(job: &Job) -> Vec<String> {
    let mut warnings = Vec::new();
    for signal in job.fitted_signals().filter(|_| !matches!(job.study, Study::Simulate | Study::Sensitivity)) {
        let mut parts: Vec<(String, Part)> = Vec::new();
        for background in job.model.with(signal.clone()).backgrounds {
            for part in &background.parts {
                let section = background.section_of(part);
                warnings.extend(parts.iter().filter(|(_, other)| part.can_swap_with(other)).map(|(other, _)| {
                    format!(
                        "{other} and {section} have one template and priors that overlap, so they can take each other's \
                         place. Their posteriors may then be mixed, and ln B may be off by 0.7 beyond its error. Give a \
                         parameter of the two ranges that do not overlap."
                    )
                }));
                parts.push((section, part.clone()));
            }
        }
    }
    warnings.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

/// The section of the part that is beyond the limit at `point`, and by how much.
fn too_loud(job: &Job, point: &Point) -> Option<(String, String)> {
    let Observation { band, sampling, .. } = job.observation;
    // A simulation needs the spectrum beyond the band.
    let hertz = log_spaced(if simulates(job) { [0.25 * band[0], 0.5 / sampling] } else { band }, 65);
    let frequencies = Frequencies::new(hertz.iter().copied(), job.conventions, point.duration);
    for background in job.injection_at(point).backgrounds() {
        for part in background.scaled_parts() {
            let omega = part.omega(&frequencies);
            if let Some(i) = omega.iter().position(|omega| !(0.0..=LOUDEST).contains(omega)) {
                let [omega, f, limit] = [omega[i], hertz[i], LOUDEST].map(brief);
                return Some((
                    background.section_of(&part),
                    format!("Ω reaches {omega} at {f} Hz, and the limit is {limit}"),
                ));
            }
        }
    }
    None
}

/// `key` is the one that sets the duration.
fn check_observation(reader: &Reader, job: &Job, key: &str, observation: &Observation) -> Result<()> {
    if job.study != Study::Simulate {
        let key = if observation.segment_count() > 1 { SEGMENT } else { key };
        observation.segments().map_err(|cause| reader.error(key, cause))?;
    }
    let covered = observation.orbits.cover(observation.start, observation.start + observation.duration);
    covered.map_err(|cause| reader.error("observation.orbits", cause))?;
    if ["injection.galaxy", "model.galaxy"].iter().any(|section| reader.has(section))
        && !GALAXY_YEARS.contains(&(observation.duration / YEAR))
    {
        return Err(reader.error(key, "the fit to the Galactic confusion holds for 0.25 to 10 years"));
    }
    if simulates(job) {
        // Nearer to the Nyquist frequency, the interpolated delays lose their accuracy.
        let slowest = 0.25 / observation.band[1];
        if observation.sampling > slowest * (1.0 + 1e-9) {
            let cause = format!(
                "samples {} s apart are too slow to simulate a band that ends at {} Hz: that needs {} s or less, or a lower end of observation.band",
                observation.sampling,
                observation.band[1],
                brief(slowest)
            );
            return Err(reader.error("observation.sampling", cause));
        }
        // The filters that colour a series span 48 periods of the lowest frequency.
        let samples = observation.samples().max((400.0 / (observation.band[0] * observation.sampling)) as usize);
        if samples > MOST_SAMPLES {
            return Err(reader.error(
                "observation.sampling",
                format!("this duration and band need {samples} samples, and the limit is {MOST_SAMPLES}"),
            ));
        }
    }
    Ok(())
}
