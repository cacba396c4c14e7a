//! The Jacobian's spectral radius, by power iteration on differences of the rates.

use super::{Step, System};

/// Each state is nudged by at most this share of its size.
const NUDGE: f64 = 1e-7;
const FEWEST_ITERATIONS: usize = 3;

/// Works in units of each state's own size, so that rare species count as much as common ones.
#[derive(Default)]
pub struct Spectrum {
    /// The dominant direction found last time, with a root mean square of 1 or 0.
    direction: Vec<f64>,
    nudges: Vec<f64>,
    point: Vec<f64>,
    rates: Vec<f64>,
}

/// How hard to try.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Stop when successive estimates agree to this share.
    agreement: f64,
    most_iterations: usize,
}

impl Effort {
    pub const ROUGH: Self = Self { agreement: 0.2, most_iterations: 6 };
    pub const CAREFUL: Self = Self { agreement: 0.005, most_iterations: 40 };
}

impl Spectrum {
    /// The radius at a step's start, where the rates are `start_rates`. Always finite.
    pub fn radius(
        &mut self,
        system: &mut dyn System,
        step: &Step<'_>,
        start_rates: &[f64],
        rtol: f64,
        effort: Effort,
    ) -> f64 {
        self.prepare(step, start_rates, rtol);
        let (mut last_growth, mut estimate) = (0.0, 0.0);
        for iteration in 1..=effort.most_iterations {
            let growth = self.iterate(system, step, start_rates);
            // The growth alternates where the dominant eigenvalues are a complex pair.
            let last_estimate =
                std::mem::replace(&mut estimate, growth.sqrt() * f64::sqrt(last_growth));
            let settled = (estimate - last_estimate).abs() <= effort.agreement * estimate;
            if growth == 0.0 || (settled && iteration >= FEWEST_ITERATIONS) {
                break;
            }
            last_growth = growth;
        }
        estimate
    }

    fn prepare(&mut self, step: &Step<'_>, start_rates: &[f64], rtol: f64) {
        for vector in [&mut self.direction, &mut self.nudges, &mut self.point, &mut self.rates] {
            vector.resize(step.y.len(), 0.0);
        }
        let absolute_share = (NUDGE / rtol).min(1.0);
        let mut noise = 1u32;
        for (i, (nudge, direction)) in self.nudges.iter_mut().zip(&mut self.direction).enumerate() {
            let size = step.y[i].abs().max((step.h * start_rates[i]).abs());
            // A species that is absent stays so, and puts no limit on the step.
            let floor = if size == 0.0 { 0.0 } else { absolute_share * step.tolerance.absolute[i] };
            *nudge = NUDGE * size + floor;
            // A little of every direction, in case another one has become dominant.
            noise = noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            *direction += 0.03 * f64::from(noise as i32) / f64::from(i32::MAX);
        }
    }

    /// Multiplies the direction by the Jacobian, and returns how much it grew.
    fn iterate(&mut self, system: &mut dyn System, step: &Step<'_>, start_rates: &[f64]) -> f64 {
        let mut before = 0.0;
        let nudged = step.y.iter().zip(&self.nudges).zip(&self.direction);
        for (point, ((y, nudge), direction)) in self.point.iter_mut().zip(nudged) {
            *point = y + nudge * direction;
            before += direction * direction;
        }
        system.rates(step.stage_time(0.0), &self.point, &mut self.rates);
        let mut after = 0.0;
        let responses = self.rates.iter().zip(start_rates).zip(&self.nudges);
        for (direction, ((rate, start), nudge)) in self.direction.iter_mut().zip(responses) {
            let response = (rate - start) / nudge;
            *direction = if response.abs() < 1e140 { response } else { 0.0 };
            after += *direction * *direction;
        }
        if !(after > 1e-280 && before > 0.0) {
            return 0.0;
        }
        let scale = (self.direction.len() as f64 / after).sqrt();
        self.direction.iter_mut().for_each(|direction| *direction *= scale);
        (after / before).sqrt()
    }
}
