//! The length of the first step, and of each next one from the errors so far.

use std::f64::consts::LN_2;

use super::stages::Work;
use super::{Method, System, Tolerance};

/// Bounds on the argument of `rough_exp`: a step shrinks to 0.17 or grows to 7 times at most.
const MOST_SHRINKING: f64 = -1.6;
const MOST_GROWTH: f64 = 2.2;

/// A proportional-integral controller that also foresees shrinking steps (Gustafsson 1991 and
/// 1994, ACM Transactions on Mathematical Software 17 and 20). It works in logarithms.
pub struct Controller {
    /// One over the power of h in the error.
    gain: f64,
    /// The share of the longest passable step at which to aim.
    safety: f64,
    /// The last accepted step, and the growth that its error asked for.
    last: Option<(f64, f64)>,
    /// How the longest passable step changed at the last step.
    last_trend: f64,
    just_rejected: bool,
}

impl Controller {
    pub fn new(method: Method) -> Self {
        // The eighth-order estimate varies most from step to step.
        let safety = if method == Method::Dop853 { -0.25 } else { -0.17 };
        Self {
            gain: 1.0 / method.error_power(),
            safety,
            last: None,
            last_trend: 0.0,
            just_rejected: false,
        }
    }

    pub fn forget(&mut self) {
        (self.last, self.just_rejected) = (None, false);
    }

    #[inline]
    fn wish(&self, error: f64) -> f64 {
        self.safety - self.gain * rough_ln(error)
    }

    #[inline]
    pub fn accept(&mut self, h: f64, error: f64) -> f64 {
        let (length, wish) = (rough_ln(h), self.wish(error));
        let growth = match self.last {
            // An error far below the tolerance says little about the trend or about stability.
            Some((last_length, last_wish)) if wish < 0.7 && last_wish < 0.7 => {
                let trend = wish + (length - last_length - last_wish);
                // At the limit of stability the error leaps about, so a trend must show twice.
                let earlier = std::mem::replace(&mut self.last_trend, trend);
                let foreseen = if earlier < 0.0 { trend.clamp(MOST_SHRINKING, 0.0) } else { 0.0 };
                0.6 * wish - 0.2 * last_wish + 0.7 * foreseen
            }
            _ => wish,
        };
        let most = if self.just_rejected { 0.0 } else { MOST_GROWTH };
        (self.last, self.just_rejected) = (Some((length, wish)), false);
        h * rough_exp(if growth < most { growth } else { most })
    }

    pub fn reject(&mut self, h: f64, error: f64) -> f64 {
        let wish = if error.is_finite() { self.wish(error) } else { MOST_SHRINKING };
        // A second failure shows that the error does not fall as fast as the order promises.
        let growth = if self.just_rejected { 2.0 * wish } else { wish };
        self.just_rejected = true;
        h * rough_exp(growth.clamp(MOST_SHRINKING, self.safety))
    }
}

/// The logarithm of |x| to within 0.03, read from its bits.
#[inline]
fn rough_ln(x: f64) -> f64 {
    x.abs().to_bits() as i64 as f64 * (LN_2 / (1u64 << 52) as f64) - (1023.0 - 0.043) * LN_2
}

/// (1 + x/8)^8, which is close to the exponential where it matters, near zero.
#[inline]
fn rough_exp(x: f64) -> f64 {
    let root = 1.0 + 0.125 * x;
    let square = root * root;
    let fourth = square * square;
    fourth * fourth
}

/// The shortest time over which some state's course bends, judged from one small Euler step.
/// It is at most `span`. A state at zero has no scale of its own, and so is judged by its rate.
pub fn time_scale(
    system: &mut dyn System,
    (t, y): (f64, &[f64]),
    tolerance: &Tolerance,
    span: f64,
    work: &mut Work,
) -> f64 {
    let largest = |values: &[f64]| values.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
    system.rates(t, y, work.stages.get_mut(0));
    let (earlier, later_rates) = work.stages.split(1);
    let rates = earlier.get(0);
    let turnover = (largest(y) / largest(rates)).max(1e-4 * span).min(span);
    let probe = 1e-3 * turnover;
    earlier.combine(0, &[probe], Some(y), 1.0, &mut work.point);
    system.rates(t + probe, &work.point, later_rates);

    let mut scale = (10.0 * turnover).min(span);
    for i in (0..y.len()).filter(|&i| rates[i] != 0.0 || y[i].abs() > tolerance.absolute[i]) {
        let bend = (later_rates[i] - rates[i]).abs() / probe;
        let size = y[i].abs() + tolerance.absolute[i];
        let own = (rates[i].abs() / bend).max((size / bend).sqrt());
        scale = scale.min(if own > 0.0 { own } else { probe });
    }
    scale
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rough_logarithm_is_close() {
        for k in -300..300 {
            let x = 1.37f64.powi(k);
            assert!((rough_ln(x) - x.ln()).abs() < 0.031);
        }
    }

    #[test]
    fn any_error_gives_a_sensible_step() {
        for error in [1.0001, 1e300, f64::INFINITY, f64::NAN] {
            let h = Controller::new(Method::Dop853).reject(1.0, error);
            assert!((0.1..0.9).contains(&h), "{error} gives {h}");
        }
        for error in [0.0, 1e-320, 0.3, 1.0] {
            let h = Controller::new(Method::Tsit5).accept(1.0, error);
            assert!((0.7..8.0).contains(&h), "{error} gives {h}");
        }
    }
}
