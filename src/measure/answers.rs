//! The answers of each run of a sweep, with the reductions over its runs.

use rustc_hash::FxHashMap;

use super::questions::{Origin, Reduction};
use super::{Findings, Questions, Slot};
use crate::graph::Buffer;
use crate::model::Pooling;
use crate::program::{Gaps, Inputs, Program};
use crate::signal::Reading;

/// The runs of a sweep.
pub trait Grid {
    /// The runs that differ only along a dimension, each set in order.
    fn lines(&self, dimension: usize) -> Vec<Vec<usize>>;

    fn value(&self, point: usize, varied: usize) -> f64;

    /// `β = 0.4, replicate = 7`
    fn describe(&self, point: usize) -> String;
}

pub struct Answers<'a> {
    /// Each run's findings, with the questions of the equations that it ran.
    runs: Vec<(&'a Questions, &'a Findings)>,
    /// For each run, the result of each reduction.
    pooled: Vec<f64>,
    pools: usize,
    /// Why a reduction has no value for a run.
    reasons: FxHashMap<(usize, usize), String>,
}

/// One run's answers.
pub struct Sheet<'a> {
    answers: &'a Answers<'a>,
    point: usize,
    values: Vec<f64>,
}

impl<'a> Answers<'a> {
    pub fn new(runs: Vec<(&'a Questions, &'a Findings)>, grid: &dyn Grid) -> Self {
        let pools = runs.first().map_or(0, |(questions, _)| questions.reductions.len());
        let mut answers = Self {
            pooled: vec![f64::NAN; runs.len() * pools],
            pools,
            runs,
            reasons: FxHashMap::default(),
        };
        for pool in 0..pools {
            grid.lines(answers.runs[0].0.reductions[pool].dimension)
                .iter()
                .for_each(|line| answers.reduce(pool, line, grid));
        }
        answers
    }

    fn evaluate(&self, program: &Program, point: usize) -> Vec<f64> {
        let pooled = &self.pooled[point * self.pools..][..self.pools];
        program.evaluate(
            &Inputs::new(&[])
                .with(Buffer::Reading, &self.runs[point].1.values)
                .with(Buffer::Pooled, pooled),
            Gaps::Missing,
        )
    }

    /// One run with no value leaves the whole without one: leaving it out would bias the result.
    fn reduce(&mut self, pool: usize, line: &[usize], grid: &dyn Grid) {
        let (mut terms, mut reason) = (Vec::with_capacity(line.len()), None);
        let Reduction { pooling, varied, .. } = self.runs[line[0]].0.reductions[pool];
        for &point in line {
            let reduction = &self.runs[point].0.reductions[pool];
            let parts = self.evaluate(&reduction.program, point);
            if parts[1] != 0.0 {
                terms.push((grid.value(point, varied), parts[0]));
                if parts[0].is_nan() && reason.is_none() {
                    reason = Some(self.own_reason(&reduction.origin, point).map_or_else(
                        || self.pooled_reason(&reduction.origin, point),
                        |reason| format!("with {}, {reason}", grid.describe(point)),
                    ));
                }
            }
        }
        let result = match pooling {
            Pooling::Fold(fold) => terms
                .iter()
                .fold(fold.identity(), |all, &(_, term)| fold.operation().apply(all, term)),
            Pooling::Integral => terms
                .windows(2)
                .map(|pair| 0.5 * (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1))
                .sum(),
        };
        for &point in line {
            self.pooled[point * self.pools + pool] = result;
            self.reasons.extend(reason.clone().map(|reason| ((pool, point), reason)));
        }
    }

    fn other(&self, origin: &Origin, point: usize) -> Option<&Reading> {
        let is_used = |place: &usize| origin.findings.iter().any(|range| range.contains(place));
        self.runs[point]
            .1
            .others
            .iter()
            .find(|(place, _)| is_used(place))
            .map(|(_, reading)| reading)
    }

    fn own_reason(&self, origin: &Origin, point: usize) -> Option<&str> {
        if let Some(Reading::Missing(reason)) = self.other(origin, point) {
            Some(reason)
        } else {
            None
        }
    }

    fn pooled_reason(&self, origin: &Origin, point: usize) -> String {
        let found = origin.pools.iter().find_map(|&pool| self.reasons.get(&(pool, point)));
        found.cloned().unwrap_or_else(|| {
            "it is not a number; look for 0/0, or the logarithm or root of something negative"
                .to_owned()
        })
    }

    pub fn of(&self, point: usize) -> Sheet<'_> {
        Sheet { answers: self, point, values: self.evaluate(&self.runs[point].0.answers, point) }
    }
}

impl Sheet<'_> {
    fn slot(&self, slot: Slot) -> &(std::ops::Range<usize>, Origin) {
        &self.answers.runs[self.point].0.slots[slot.0]
    }

    /// One number, or one for each cell.
    pub fn numbers(&self, slot: Slot) -> &[f64] {
        &self.values[self.slot(slot).0.clone()]
    }

    pub fn number(&self, slot: Slot) -> f64 {
        self.numbers(slot)[0]
    }

    pub fn reading(&self, slot: Slot) -> Reading {
        let (value, origin) = (self.number(slot), &self.slot(slot).1);
        if !value.is_nan() {
            return Reading::Number(value);
        }
        let other = self.answers.other(origin, self.point).cloned();
        other.unwrap_or_else(|| Reading::Missing(self.answers.pooled_reason(origin, self.point)))
    }
}
