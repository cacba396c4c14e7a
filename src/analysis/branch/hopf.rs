//! Whether the cycles born at a Hopf point attract: the sign of the first Lyapunov coefficient
//! (Kuznetsov, Elements of Applied Bifurcation Theory, formula 5.39).

use faer::c64;

use super::Criticality;
use crate::analysis::dynamics::{Dynamics, largest, shifted};
use crate::analysis::linear::{Matrix, ShiftedFactors, inner};

/// The eigenvector of the Jacobian, or of its transpose, whose eigenvalue is `i*frequency`.
pub fn mode(jacobian: &Matrix, frequency: f64) -> Option<Vec<c64>> {
    ShiftedFactors::of(jacobian, c64::new(1e-9, 1.0) * frequency)?.null_vector(jacobian.size)
}

pub fn criticality(
    dynamics: &mut dyn Dynamics,
    x: &[f64],
    scales: &[f64],
    frequency: f64,
) -> Option<Criticality> {
    let mut jacobian_at = |x: &[f64]| {
        let mut jacobian = Matrix::zero(x.len());
        dynamics.jacobian(0.0, x, &mut jacobian);
        jacobian
    };
    let jacobian = jacobian_at(x);
    let mut q = mode(&jacobian, frequency)?;
    // The exact Jacobian, a small way along each part of q, gives the higher derivatives.
    let reach =
        largest(&q.iter().zip(scales).map(|(q, scale)| q.norm() / scale).collect::<Vec<_>>());
    q.iter_mut().for_each(|q| *q *= 1e-3 / reach);
    let p = mode(&jacobian.transposed(), -frequency)?;
    let parts: [Vec<f64>; 2] = [q.iter().map(|q| q.re).collect(), q.iter().map(|q| q.im).collect()];
    let mut third = Matrix::zero(x.len());
    let second = parts.map(|part| {
        let (ahead, behind) =
            (jacobian_at(&shifted(x, 1.0, &part)), jacobian_at(&shifted(x, -1.0, &part)));
        for (factor, matrix) in [(1.0, &ahead), (1.0, &behind), (-2.0, &jacobian)] {
            third.add_multiple(factor, matrix);
        }
        let mut second = Matrix::zero(x.len());
        second.add_multiple(0.5, &ahead);
        second.add_multiple(-0.5, &behind);
        second
    });
    // B(q, v) for a turn of i, and B(q̄, v) for -i.
    let bilinear = |turn: c64, v: &[c64]| -> Vec<c64> {
        second[0].times(v).iter().zip(second[1].times(v)).map(|(re, im)| re + turn * im).collect()
    };
    let response = |shift: c64, to: Vec<c64>| ShiftedFactors::of(&jacobian, shift)?.solve(&to);
    let mean = response(c64::ZERO, bilinear(-c64::I, &q))?;
    let overtone = response(c64::new(0.0, 2.0 * frequency), bilinear(c64::I, &q))?;
    let terms = [
        (1.0, third.times(&q)),
        (-2.0, bilinear(c64::I, &mean)),
        (-1.0, bilinear(-c64::I, &overtone)),
    ]
    .map(|(factor, vector)| factor * inner(&p, &vector) / inner(&p, &q));
    let coefficient: f64 = terms.iter().map(|term| term.re).sum();
    let doubt = 2e-6 * terms.iter().map(|term| term.norm()).sum::<f64>() + 1e-14 * frequency;
    coefficient.is_finite().then_some(match coefficient {
        c if c < -doubt => Criticality::Supercritical,
        c if c > doubt => Criticality::Subcritical,
        _ => Criticality::Degenerate,
    })
}
