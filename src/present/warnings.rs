//! The warnings that every table of Bayes factors has.

use super::advice;
use super::terms::Terms;
use crate::io::text::brief;
use crate::job::Job;
use crate::study::faults::{Affected, Fault, Faults};
use crate::task::PointResult;

pub fn in_words(job: &Job, faults: &Faults) -> Vec<String> {
    let warning = |(&fault, affected): (&Fault, &Affected)| {
        let (what, advice) = explain(job, fault, affected, faults);
        let example = job.describe(&affected.first.point);
        format!("{} of {} results {what}, such as {example}. {advice}", affected.count, faults.total).trim_end().into()
    };
    faults.affected.iter().map(warning).collect()
}

/// What is wrong with them, and the advice for the first.
fn explain(job: &Job, fault: Fault, affected: &Affected, faults: &Faults) -> (String, String) {
    let PointResult { verdict, pressed, .. } = &affected.first;
    let detection = Terms::of(job).detection;
    let (what, advice): (&str, &str) = match fault {
        Fault::Unconverged => (
            "did not converge",
            &format!("They count as no {detection}. Raise evidence.budget, or evidence.tolerance."),
        ),
        Fault::StiffNoise => {
            ("have a higher ln B than their signal can give", &advice::on_stiff_noise(&job.model.noise))
        }
        Fault::Unresolved if !job.injection.foregrounds.is_empty() => {
            ("have a signal or a foreground too narrow for the bins", "Raise observation.bins.")
        }
        Fault::Unresolved => ("have a signal too narrow for the bins", "Raise observation.bins."),
        Fault::OutsidePrior => {
            ("are injected outside the prior", "Their ln B is that of a model that cannot match them.")
        }
        Fault::Pressed => (
            "have a posterior that is pressed against the edge of its prior",
            &format!("That puts its model at a disadvantage: in_prior is false. Widen {}.", pressed.join(" and ")),
        ),
        Fault::MisfitOutsidePrior => ("fit badly outside the prior", "Widen the prior to fit them."),
        Fault::Misfit => (
            &format!("fit badly (χ² per degree of freedom up to {})", brief(affected.highest_chi2)),
            &format!("A large ln B there is no {detection}. {}", advice::on_misfit(faults.remedies.as_ref())),
        ),
        Fault::Beaten => (&format!("have B above the threshold, but are no {detection}"), &advice::on_rival(verdict)),
        Fault::Drawn => (
            &format!("have B above the threshold, but draw with a rival and are no {detection}"),
            &advice::on_rival(verdict),
        ),
        Fault::Hollow => ("are preferred to the null, but too faint", advice::HOLLOW),
        Fault::LeftIn => (
            "have transients or lines that were left in",
            "Those can pass for a background. data.remove_transients and data.remove_lines take them out.",
        ),
        Fault::NotStationary => {
            ("have noise that is not stationary", "With observation.segment, the flexible model follows a slow drift.")
        }
        Fault::NotFullyTested => (
            "come from an earlier version",
            "They keep their verdict, and were not put to the checks that came later: fully_tested is false. A new folder tests them.",
        ),
        Fault::Invalid(caveat) => {
            ("lie outside their formula's range of validity", &format!("There {caveat}: valid is false."))
        }
    };
    (what.into(), advice.into())
}
