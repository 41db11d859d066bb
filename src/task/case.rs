//! One data set, and the evidence of any model on it. Every evidence of every study is computed here.

use super::TaskContext;
use super::ledger::Ledger;
use super::starts::Kinship;
use crate::data::Spectra;
use crate::engine::Halt;
use crate::fit::{
    Approximate, Approximation, Comparison, DataKind, Demand, Draws, Estimate, EvidenceSettings, EvidenceSource, Goal,
    Integrate, Opponent, Place, Problem, Subject, Verdict, weigh_rivals,
};
use crate::job::Point;
use crate::model::{ModelChoice, ModelName, Role, SIGNAL};
use crate::numerics::random::{self, Stream};
use crate::sampler::Evidence;

/// H1 against H0.
pub struct Compared {
    pub comparison: Comparison,
    /// Those of H0 and H1.
    draws: [Draws; 2],
}

pub struct Case<'a, 'b> {
    context: &'a TaskContext,
    /// The job's model there is the one that all others are named after.
    point: &'a Point,
    data: &'a Spectra,
    kinship: Kinship,
    /// With the point, it names the random streams.
    purpose: String,
    pub settings: EvidenceSettings,
    ledger: &'a mut Ledger<'b>,
}

impl Compared {
    /// With a null: the keys whose priors cut its posterior, and the signal's too if that is behind.
    pub fn pressed(&self) -> Vec<String> {
        if !self.comparison.has_null {
            return Vec::new();
        }
        let [null, signal] = &self.draws;
        let behind = (self.comparison.ln_b() < 0.0).then_some(signal);
        let pressed = [null].into_iter().chain(behind).flat_map(Draws::pressed);
        pressed.filter(|free| free.background == SIGNAL).map(|free| free.key.clone()).collect()
    }
}

impl<'a, 'b> Case<'a, 'b> {
    pub fn new(
        context: &'a TaskContext,
        point: &'a Point,
        data: &'a Spectra,
        kinship: Kinship,
        purpose: &str,
        ledger: &'a mut Ledger<'b>,
    ) -> Self {
        let settings = context.job.evidence;
        Self { context, point, data, kinship, purpose: purpose.into(), settings, ledger }
    }

    fn stream(&self, of: &Role) -> Stream {
        random::stream(self.context.job.seed, &format!("{} {of}", self.purpose), &self.point.identity())
    }

    pub fn subject(&self, name: &ModelName) -> Result<Subject, String> {
        Ok(Subject {
            hypothesis: self.context.hypothesis(self.point, name, self.data)?,
            stream: self.stream(&name.role),
            start: Place::default(),
        })
    }

    /// An estimate for each of `subjects`, with [`draws`](Problem::draws); or why the sampler failed.
    pub fn estimate(
        &mut self,
        subjects: &[Subject],
        settings: EvidenceSettings,
        goal: Goal,
        draws: Option<usize>,
    ) -> Result<Result<Vec<Estimate>, String>, Halt> {
        self.ledger.estimates(&Problem { subjects, data: self.data, settings, goal, draws })
    }

    /// The H1 of `choice` against its H0.
    pub fn compare(&mut self, choice: &ModelChoice) -> Result<Compared, Halt> {
        let subjects = [self.subject(&choice.in_role(Role::H0))?, self.subject(&choice.in_role(Role::H1))?];
        let has_null = subjects[0].hypothesis.parts.iter().any(|placed| placed.background == SIGNAL);
        let estimates = self.estimate(&subjects, self.settings, Goal::BayesFactor, has_null.then_some(0))??;
        let comparison = Comparison::of([&estimates[0], &estimates[1]], &self.settings, has_null)?;
        let mut estimates = estimates.into_iter();
        let draws = subjects.map(|subject| Draws::new(subject.hypothesis, estimates.next().expect("each has one")));
        Ok(Compared { comparison, draws })
    }

    /// On what was `compared`. No threshold on B lies below 1, so there the rivals are weighed only if they are `wanted`.
    pub fn verdict(
        &mut self,
        choice: &ModelChoice,
        compared: &Compared,
        kind: DataKind,
        wanted: bool,
    ) -> Result<Verdict, Halt> {
        let Compared { comparison, draws } = compared;
        let mut results = Vec::new();
        if wanted || comparison.ln_b() > 0.0 {
            let rivals = self.context.job.rivals_of(&self.context.model(self.point, &choice.in_role(Role::H1))?);
            let demand = Demand::to_decide(self.settings.tolerance);
            results = weigh_rivals(self, &Opponent::new(choice, comparison.h1(), draws.each_ref()), &rivals, demand)?;
        }
        Ok(Verdict::new(comparison, kind, results))
    }

    pub fn approximation(
        &mut self,
        Approximate { model, starts, opponent }: &Approximate,
    ) -> Result<Approximation, Halt> {
        let hypothesis = self.context.hypothesis(self.point, model, self.data)?;
        let noise = self.context.noise_to_start_from(self.point, self.kinship, model)?;
        let starts: Vec<Place> = starts.iter().map(|start| Place { noise: noise.clone(), ..start.clone() }).collect();
        let stream = &mut self.stream(&model.role);
        self.ledger.approximation(|| Approximation::of(&hypothesis, self.data, &starts, *opponent, stream))
    }

    /// There is none if the sampler fails.
    pub fn integral(&mut self, Integrate { model, peak, tolerance }: &Integrate) -> Result<Option<Evidence>, Halt> {
        let subject = Subject { start: peak.clone(), ..self.subject(model)? };
        let estimates = self.estimate(&[subject], self.settings.for_other_model(), Goal::Evidence(*tolerance), None)?;
        Ok(estimates.ok().map(|estimates| estimates[0].evidence))
    }
}

impl EvidenceSource for Case<'_, '_> {
    type Halt = Halt;

    fn approximate(&mut self, requests: Vec<Approximate>) -> Result<Vec<Approximation>, Halt> {
        requests.iter().map(|request| self.approximation(request)).collect()
    }

    fn integrate(&mut self, requests: Vec<Integrate>) -> Result<Vec<Option<Evidence>>, Halt> {
        requests.iter().map(|request| self.integral(request)).collect()
    }
}
