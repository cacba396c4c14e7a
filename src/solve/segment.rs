//! The continuous solution over one step.

/// A polynomial for each state, in θ = (t - start)/length:
/// `c0 + θ(c1 + (1 - θ)(c2 + θ(c3 + (1 - θ)(c4 + …))))`.
///
/// Every method's dense output fits this form, in which `c0` is the state at the start and `c1`
/// its change over the step.
#[derive(Clone, Debug, Default)]
pub struct Segment {
    pub start: f64,
    pub length: f64,
    /// The number of states.
    pub size: usize,
    /// Coefficient `k` of state `i` is at `k*size + i`.
    pub coefficients: Vec<f64>,
}

impl Segment {
    /// One state at a time, which may lie outside the step.
    pub fn value(&self, state: usize, t: f64) -> f64 {
        todo!("{state} {t}")
    }

    /// The derivative of `value` in time.
    pub fn slope(&self, state: usize, t: f64) -> f64 {
        todo!("{state} {t}")
    }

    /// All states at a time.
    pub fn values(&self, t: f64, out: &mut [f64]) {
        todo!("{t} {out:?}")
    }
}
