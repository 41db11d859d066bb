//! Integrates one evidence, or both of a Bayes factor, until the result is good enough. It goes in
//! short steps, and can be saved between any two.

use std::f64::consts::FRAC_1_SQRT_2;

use serde::{Deserialize, Serialize};

use super::estimate::{Estimate, RARE, mean_evidence, probabilities};
use super::posterior::Posterior;
use super::settings::EvidenceSettings;
use crate::data::Spectra;
use crate::fit::place::Place;
use crate::model::Hypothesis;
use crate::numerics::random::Stream;
use crate::sampler::{Evidence, Integration, Precision, Route, SamplerError};

/// A first estimate may have lost a mode. So however improbable a variant seems, it is integrated to this error, or to
/// that share of its gap to the best.
const LOOSEST: f64 = 0.5;
const SHARE_OF_GAP: f64 = 0.25;
/// The fewest effective draws by which two searches can be compared.
const FEWEST_DRAWS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// The ln B of two hypotheses, H0 and H1, to the tolerance of the settings.
    BayesFactor,
    /// The ln Z of one, to this standard error.
    Evidence(f64),
    /// The ln Z of one, from the first estimate on the fitted path.
    FirstLook,
}

/// A model whose evidence is wanted.
pub struct Subject {
    pub hypothesis: Hypothesis,
    pub stream: Stream,
    /// Where its peak may lie. That changes the cost, and not the answer.
    pub start: Place,
}

/// What is estimated. It stays the same for all steps.
pub struct Problem<'a> {
    /// One, or H0 and H1 for a Bayes factor.
    pub subjects: &'a [Subject],
    pub data: &'a Spectra,
    pub settings: EvidenceSettings,
    pub goal: Goal,
    /// If posterior draws are kept: the effective number that the last subject is to reach, or 0 for those that come anyway.
    pub draws: Option<usize>,
}

#[derive(Serialize, Deserialize)]
pub struct Estimation {
    /// For each variant of each subject.
    strands: Vec<Strand>,
    /// That of each subject's ln Z. A Bayes factor has none until both have a first estimate, since it depends on ln B.
    tolerance: Option<f64>,
    /// The strand whose turn it is.
    turn: usize,
}

#[derive(Serialize, Deserialize)]
struct Strand {
    subject: usize,
    /// Its number among the subject's variants, if there are several.
    variant: Option<usize>,
    /// What such a variant is to reach. That depends on its probability, so a first estimate of each comes before.
    aim: Option<Aim>,
    integration: Integration,
    /// It is built anew when a saved task goes on.
    #[serde(skip)]
    posterior: Option<(Hypothesis, Posterior)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Aim {
    tolerance: f64,
    draws: usize,
}

impl Estimation {
    pub fn new(problem: &Problem) -> Self {
        let route = if problem.goal == Goal::FirstLook { Route::Fitted } else { problem.settings.route };
        let mut strands = Vec::new();
        for (subject, Subject { hypothesis, stream, .. }) in problem.subjects.iter().enumerate() {
            let count = hypothesis.variants().len();
            let mut stream = stream.clone();
            // A first look only says roughly how loud the signal is, and any variant tells that.
            let variants = if problem.goal == Goal::FirstLook { count / 2..count / 2 + 1 } else { 0..count };
            for variant in variants {
                stream.jump();
                let integration = Integration::new(route, stream.clone());
                strands.push(Strand {
                    subject,
                    variant: (count > 1).then_some(variant),
                    aim: None,
                    integration,
                    posterior: None,
                });
                stream.long_jump();
            }
        }
        let tolerance = if let Goal::Evidence(tolerance) = problem.goal { Some(tolerance) } else { None };
        Self { strands, tolerance, turn: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.turn == self.strands.len()
    }

    /// Whether it must next find the peak of a subject, or its best fit.
    pub fn is_before_a_climb(&self) -> bool {
        self.strands.get(self.turn).is_none_or(|strand| strand.posterior.is_none())
    }

    pub fn calls(&self) -> u64 {
        self.strands.iter().map(|strand| strand.integration.calls()).sum()
    }

    pub fn step(&mut self, problem: &Problem) -> Result<(), SamplerError> {
        let precision = self.precision(problem, &self.strands[self.turn]);
        let (integration, (_, posterior)) = self.strands[self.turn].parts(problem);
        if !integration.step(posterior.as_mut(), precision)? {
            self.turn += 1;
        }
        if self.is_done() {
            if problem.goal == Goal::BayesFactor {
                self.revise_tolerance(problem);
            }
            (0..problem.subjects.len()).for_each(|subject| self.revise_aims(problem, subject));
        }
        Ok(())
    }

    /// Of each variant of a `subject`.
    fn evidences(&self, problem: &Problem, subject: usize) -> Vec<Evidence> {
        let own = self.strands.iter().filter(|strand| strand.subject == subject);
        own.map(|strand| strand.integration.evidence(self.precision(problem, strand))).collect()
    }

    /// Begins another round if ln B asks for a lower tolerance than its evidences have met.
    fn revise_tolerance(&mut self, problem: &Problem) {
        let [h0, h1] = [0, 1].map(|h| mean_evidence(&self.evidences(problem, h)));
        let of_both = problem.settings.tolerance_at(h1.ln_z - h0.ln_z);
        let of_each = FRAC_1_SQRT_2 * of_both;
        match self.tolerance {
            None => self.tolerance = Some(of_each),
            Some(before) if h0.error.hypot(h1.error) > of_both && of_each < before => {
                self.tolerance = Some(EvidenceSettings::MARGIN * of_each)
            }
            Some(_) => return,
        }
        self.turn = 0;
    }

    /// Begins another round if a variant of `subject` has become more probable than its aim allows for.
    ///
    /// The error of the mean is √Σ p²σ², so a variant of probability p may have the tolerance over √p. That tolerance is
    /// never a share of ln B: the variants are weighed against each other, however loud the signal is.
    fn revise_aims(&mut self, problem: &Problem, subject: usize) {
        let has_variants = self.strands.iter().any(|strand| strand.subject == subject && strand.variant.is_some());
        let Some(tolerance) = self.tolerance.filter(|_| has_variants) else { return };
        let tolerance = tolerance.min(FRAC_1_SQRT_2 * problem.settings.tolerance);
        let evidences = self.evidences(problem, subject);
        let mean = mean_evidence(&evidences);
        let shares = probabilities(evidences.iter().map(|evidence| evidence.ln_z));
        let highest = evidences.iter().map(|evidence| evidence.ln_z).fold(f64::MIN, f64::max);
        let all_draws = draws_of(problem, subject) as f64;
        let own = self.strands.iter_mut().filter(|strand| strand.subject == subject);
        for ((strand, evidence), share) in own.zip(evidences).zip(shares) {
            let loosest = LOOSEST.max(tolerance).max(SHARE_OF_GAP * (highest - evidence.ln_z));
            let draws =
                if share < RARE || all_draws == 0.0 { 0 } else { FEWEST_DRAWS.max((share * all_draws) as usize) };
            let needed = Aim { tolerance: (tolerance / share.sqrt()).min(loosest), draws };
            strand.aim = Some(match strand.aim {
                None => needed,
                Some(aim) => {
                    let is_too_loose = needed.tolerance < aim.tolerance.min(evidence.error)
                        && (mean.error > tolerance || evidence.error > loosest);
                    if !is_too_loose && needed.draws <= 2 * aim.draws {
                        continue;
                    }
                    Aim {
                        tolerance: aim.tolerance.min(EvidenceSettings::MARGIN * needed.tolerance),
                        draws: aim.draws.max(needed.draws),
                    }
                }
            });
            self.turn = 0;
        }
    }

    /// For each subject, once it [is done](Self::is_done).
    pub fn finish(mut self, problem: &Problem) -> Vec<Estimate> {
        let mut of_subjects = vec![Vec::new(); problem.subjects.len()];
        for mut strand in std::mem::take(&mut self.strands) {
            let precision = self.precision(problem, &strand);
            of_subjects[strand.subject].push(strand.finish(problem, precision));
        }
        of_subjects.into_iter().map(Estimate::mean).collect()
    }

    fn precision(&self, problem: &Problem, strand: &Strand) -> Precision {
        let tolerance = self.tolerance.filter(|_| strand.variant.is_none()).unwrap_or(f64::INFINITY);
        let Aim { tolerance, draws } =
            strand.aim.unwrap_or(Aim { tolerance, draws: draws_of(problem, strand.subject) });
        Precision { tolerance, draws, budget: problem.settings.budget }
    }
}

fn draws_of(problem: &Problem, subject: usize) -> usize {
    problem.draws.filter(|_| subject + 1 == problem.subjects.len()).unwrap_or(0)
}

impl Strand {
    fn parts(&mut self, problem: &Problem) -> (&mut Integration, &mut (Hypothesis, Posterior)) {
        let Subject { hypothesis, stream, start } = &problem.subjects[self.subject];
        let build = || {
            let variant = hypothesis.variants().swap_remove(self.variant.unwrap_or(0));
            let posterior = Posterior::new(&variant, problem.data, start, &mut stream.clone());
            (variant, posterior)
        };
        (&mut self.integration, self.posterior.get_or_insert_with(build))
    }

    /// With θ as its subject has it.
    fn finish(&mut self, problem: &Problem, precision: Precision) -> Estimate {
        let whole = &problem.subjects[self.subject].hypothesis;
        let (integration, (variant, posterior)) = self.parts(problem);
        posterior.as_mut().use_coordinates(1.0);
        let evidence = integration.evidence(precision);
        let chains = if problem.draws.is_some() { integration.chains(precision.tolerance) } else { Vec::new() };
        let mut theta = |x: &&[f64]| whole.theta_of_variant(posterior.theta(x));
        let chains = chains.iter().map(|chain| chain.iter().map(&mut theta).collect()).collect();
        let (best, fit) = posterior.best_fit(variant, problem.data, integration.best(), evidence.ln_z);
        let posterior_converged = (precision.draws > 0).then(|| integration.has_posterior(precision));
        Estimate {
            evidence,
            best: whole.theta_of_variant(best),
            fit,
            chains,
            posterior_converged,
            variants: Vec::new(),
        }
    }
}
