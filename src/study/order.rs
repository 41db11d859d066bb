//! `sgwb order`: the posterior of the number of interior knots, by reversible jump.

use super::bench::Bench;
use super::statistics::{moments, quantiles};
use super::{Findings, dataset};
use crate::data::Spectra;
use crate::error::{Error, Result};
use crate::formats::text::brief;
use crate::formats::{Array, Table, Values};
use crate::inference::{OrderChain, plain, sample_orders};
use crate::job::Job;
use crate::lisa::NoiseSource;
use crate::random;

/// Independent chains. Their scatter is the error of each probability.
const CHAINS: usize = 8;
/// The largest error of a probability that counts as converged.
const TOLERANCE: f64 = 0.03;

pub fn run(job: &Job, threads: usize) -> Result<Findings> {
    let (data, notes) = match &job.data {
        Some(file) => dataset::load(job, file).map(|dataset| (dataset.spectra, dataset.notes))?,
        None => (
            Bench::new(job).realization(&job.grid.origin(), 0).map_err(Error::Failure)?,
            vec!["a simulation of the job's injection".into()],
        ),
    };
    let chain = |number: &usize| {
        sample_orders(
            job.noise,
            job.observation.band,
            &data,
            &job.order,
            random::stream(job.seed, &format!("order {number}"), &[]),
        )
    };
    let numbers: Vec<usize> = (0..CHAINS).collect();
    let chains: Option<Vec<OrderChain>> = std::thread::scope(|scope| {
        let shares: Vec<_> = numbers
            .chunks(CHAINS.div_ceil(threads))
            .map(|share| scope.spawn(|| share.iter().map(chain).collect::<Vec<_>>()))
            .collect();
        shares
            .into_iter()
            .flat_map(|share| share.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let chains = chains.ok_or_else(|| {
        Error::Input("no spline within the prior comes near these data; widen model.noise.ln_psd".into())
    })?;

    let orders: Vec<usize> = job.order.orders.clone().collect();
    let estimate = |i: usize| moments(&chains.iter().map(|chain| chain.probabilities[i]).collect::<Vec<_>>());
    let (probabilities, errors): (Vec<f64>, Vec<f64>) =
        (0..orders.len()).map(estimate).map(|[mean, sd]| (mean, sd / (CHAINS as f64).sqrt())).unzip();
    let converged = errors.iter().all(|&error| error <= TOLERANCE);
    let fit = chains[0].fit;

    let mut findings = Findings::new(job);
    findings.verdict = format!(
        "Data: {}.\nχ² per degree of freedom {:.2}\ninterior knots  probability\n",
        notes.join(";\n  "),
        fit.per_degree_of_freedom()
    );
    for i in (0..orders.len()).filter(|&i| probabilities[i] >= 0.0005) {
        findings.verdict += &format!("{:>14}  {:.3} ± {:.3}\n", orders[i], probabilities[i], errors[i]);
    }
    let mut warn = |applies: bool, text: &str| findings.warnings.extend(applies.then(|| text.into()));
    warn(!converged, &format!("The chains disagree by more than {TOLERANCE} in a probability. Raise order.sweeps."));
    warn(
        !fit.is_good(false),
        &format!(
            "One spline does not fit these data (χ² per degree of freedom {}), so the order means little.",
            brief(fit.per_degree_of_freedom())
        ),
    );
    let levels = noise_levels(&data);
    let range = job.noise.ln_range;
    // The paper's own range leaves out a tenth of its band.
    let outside = |centre: f64| levels.iter().filter(|level| (*level - centre).abs() > range).count();
    let in_prior = job.noise.flat_centre.is_none_or(|centre| 4 * outside(centre) <= levels.len());
    let [lowest, highest] = quantiles(levels, [0.0, 0.9]);
    warn(
        !in_prior,
        &format!(
            "Much of the noise lies outside model.noise.ln_psd, which forces more knots. Try [{:.0}, {:.0}].",
            lowest - 2.0,
            highest + 2.0
        ),
    );
    warn(probabilities[orders.len() - 1] > 0.1, "The posterior reaches the top of order.interior_knots.");

    let every_row = |name, meaning, flag| Array::new(name, meaning, Values::flag(vec![flag; orders.len()]));
    let table = Table(vec![
        Array::new("interior_knots", "number of interior knots", Values::whole(orders.iter().copied())),
        Array::new("probability", "posterior probability", Values::Real(probabilities)),
        Array::new("probability_err", "its standard error", Values::Real(errors)),
        every_row("converged", "the chains agree", converged),
        every_row("good_fit", "the spline fits the data", fit.is_good(false)),
        every_row("in_prior", "the noise lies within the prior over most of the band", in_prior),
    ]);
    findings.archive.add("", [table.0[0].clone()], table.0[1..].to_vec());
    findings.tables.push(("order.csv", table));

    let points: Vec<[f64; 2]> = chains.iter().flat_map(|chain| chain.control_points.clone()).collect();
    let hertz = |values: Vec<f64>| Array::new("frequency", "frequency", Values::Real(values)).unit("Hz");
    let ln_psd = |meaning, values: Vec<f64>| Array::new("ln_psd", meaning, Values::Real(values));
    let knots = [
        hertz(points.iter().map(|p| p[0].exp()).collect()),
        ln_psd("ln S of each control point", points.iter().map(|p| p[1]).collect()),
    ];
    findings.archive.add("knots", [Array::new("sample", "sample", Values::whole(0..points.len()))], knots);
    let frequencies: Vec<f64> = data.bins.iter().map(|bin| bin.frequency).collect();
    let (meaning, noise) =
        if job.data.is_some() { ("nominal noise", Default::default()) } else { ("true noise", job.injection.noise) };
    let truth = frequencies.iter().map(|&f| noise.psd(NoiseSource::Link, f).ln()).collect();
    findings.archive.add("noise", [hertz(frequencies)], [ln_psd(meaning, truth)]);
    Ok(findings)
}

/// ln S of the links in each bin, if the data are link noise alone.
fn noise_levels(data: &Spectra) -> Vec<f64> {
    (0..data.bins.len()).map(|j| plain::level(&data.periodogram[j], &data.transfer[j].link).ln()).collect()
}
