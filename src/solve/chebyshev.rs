//! RKC, an explicit method of second order whose stability grows as the square of its stages.
//!
//! Sommeijer, Shampine and Verwer (1998), Journal of Computational and Applied Mathematics 88,
//! 315-326. It suits diffusion on grids that are too large to factor.

use super::stages::Work;
use super::vector::{Term, combine, error_norms};
use super::{Segment, Step, System};

/// The slot of the work space for the latest rates: after an attempt, those at its end.
pub const END_RATES: usize = 1;
/// With s stages the method is stable for hρ up to this times s² - 1.
const REACH: f64 = 0.65;
/// An estimate of the spectral radius approaches it from below.
const RADIUS_MARGIN: f64 = 1.2;

/// The stages that a step needs, given hρ.
pub fn stages_needed(stiffness: f64) -> f64 {
    (1.0 + RADIUS_MARGIN * stiffness / REACH).sqrt().floor() + 1.0
}

/// The share of the tolerance at which steps aim. The errors of a second-order method's many
/// steps add up, and this keeps their sum in proportion to the tolerance.
pub fn aim(rtol: f64) -> f64 {
    (rtol / 1e-4).sqrt().max(1e-13 / rtol).min(1.0)
}

/// A Chebyshev polynomial and its first two derivatives, at one point.
#[derive(Clone, Copy)]
struct Polynomial([f64; 3]);

impl Polynomial {
    /// Those of degree 2, 3 and so on.
    fn from_second(x: f64) -> impl Iterator<Item = Self> {
        let mut last_two = ([1.0, 0.0, 0.0], [x, 1.0, 0.0]);
        std::iter::repeat_with(move || {
            let (older, old) = last_two;
            let new = [
                2.0 * x * old[0] - older[0],
                2.0 * x * old[1] - older[1] + 2.0 * old[0],
                2.0 * x * old[2] - older[2] + 4.0 * old[1],
            ];
            last_two = (old, new);
            Self(new)
        })
    }
}

pub struct Chebyshev {
    /// The last three stages, less the state at the start, which keeps rounding errors small.
    changes: [Vec<f64>; 3],
    aim: f64,
    /// Rounding errors grow as the square of the stages.
    most_stages: f64,
    /// The number of stages in the last attempt.
    pub stages: usize,
}

impl Chebyshev {
    pub fn new(size: usize, rtol: f64) -> Self {
        let aim = aim(rtol);
        let most_stages = (aim * rtol / (10.0 * f64::EPSILON)).sqrt().clamp(10.0, 1000.0).floor();
        Self { changes: std::array::from_fn(|_| vec![0.0; size]), aim, most_stages, stages: 0 }
    }

    /// The longest step that is stable at this spectral radius.
    pub fn longest_step(&self, radius: f64) -> f64 {
        REACH * (self.most_stages - 1.0).powi(2) / (RADIUS_MARGIN * radius)
    }

    pub fn attempt(
        &mut self,
        system: &mut dyn System,
        step: &Step<'_>,
        radius: f64,
        work: &mut Work,
    ) -> f64 {
        self.stages = stages_needed(step.h * radius).min(self.most_stages) as usize;
        let w0 = 1.0 + 2.0 / (13.0 * (self.stages * self.stages) as f64);
        let polynomials = || Polynomial::from_second(w0).take(self.stages - 1);
        let w1 = polynomials().last().map_or(1.0, |Polynomial(p)| p[1] / p[2]);

        let (earlier, rates) = work.stages.split(END_RATES);
        let (start_rates, next) = (earlier.get(0), &mut work.next);
        let [mut older, mut old, mut new] = self.changes.each_mut();
        let mut b = [0.25 / (w0 * w0); 2];
        let (mut c, mut value) = (w1 * b[1], w0);
        older.fill(0.0);
        combine(None, c * step.h, &[(1.0, start_rates)], old);
        for Polynomial(p) in polynomials() {
            combine(Some(step.y), 1.0, &[(1.0, old)], next);
            system.rates(step.stage_time(c), next, rates);
            let b_new = p[2] / (p[1] * p[1]);
            let push = 2.0 * w1 * b_new / b[1] * step.h;
            let terms: [Term<'_>; 4] = [
                (2.0 * w0 * b_new / b[1], old),
                (-b_new / b[0], older),
                (push, rates),
                (-push * (1.0 - b[1] * value), start_rates),
            ];
            combine(None, 1.0, &terms, new);
            (older, old, new) = (old, new, older);
            (b, c, value) = ([b[1], b_new], w1 * p[2] / p[1], p[0]);
        }
        combine(Some(step.y), 1.0, &[(1.0, old)], next);
        system.rates(step.stage_time(1.0), next, rates);
        error_norms(step, &work.next, [&error_terms(step, work), &[]])[0] / self.aim
    }
}

fn error_terms<'a>(step: &Step<'a>, work: &'a Work) -> [Term<'a>; 4] {
    let [start, end] = [0, END_RATES].map(|slot| (0.4 * step.h, work.stages.get(slot)));
    [(0.8, step.y), (-0.8, &*work.next), start, end]
}

/// Writes each state's error in the last attempt.
pub fn errors(step: &Step<'_>, work: &Work, out: &mut [f64]) {
    combine(None, 1.0, &error_terms(step, work), out);
}

pub fn dense(step: &Step<'_>, work: &Work, segment: &mut Segment) {
    segment.begin(step, &work.next, 4);
    segment.match_slopes(work.stages.get(0), work.stages.get(END_RATES));
}
