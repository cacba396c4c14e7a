//! The whole step of an explicit Runge-Kutta method.

use super::{Stepper, Vector};
use crate::graph::{Buffer, Fold, Graph, Id, Unary};
use crate::program::Program;
use crate::solve::Tableau;

/// `rates` has one entry for each state. The dense output is laid out as a `Segment`'s.
pub fn explicit_step(
    graph: &mut Graph,
    rates: &[Id],
    tableau: &Tableau,
    is_dense: bool,
) -> Program {
    let mut stepper = Stepper::new(graph, rates);
    let mut stages = vec![stepper.read(Buffer::Stages)];
    let next = stepper.add_stages(tableau, &tableau.a[1..], &mut stages);
    let error = stepper.error(tableau, &stages, &next);
    let dense = if is_dense { stepper.dense(tableau, &mut stages, &next) } else { Vec::new() };
    stepper.program(stages.iter().enumerate().skip(1), &[next, vec![error], dense].concat())
}

impl Stepper<'_> {
    /// Returns the point of the last.
    fn add_stages(
        &mut self,
        tableau: &Tableau,
        rows: &[&[f64]],
        stages: &mut Vec<Vector>,
    ) -> Vector {
        let (start, mut point) = (self.start.clone(), Vec::new());
        for weights in rows {
            point = self.combined(&start, self.h, weights, stages);
            // Stages at one time share their reads of the past.
            let own = tableau.times().nth(stages.len());
            let time = tableau.times().position(|time| Some(time) == own);
            stages.push(self.rates_at(&point, time.unwrap_or(stages.len())));
        }
        point
    }

    /// Infinite if anything that the next step starts from is not finite.
    fn error(&mut self, tableau: &Tableau, stages: &[Vector], next: &[Id]) -> Id {
        let weights = self.error_weights(self.h, next);
        let estimate = self.weighted_sum(tableau.error, stages);
        let mut error = self.norm(&weights, &estimate);
        if !tableau.coarse_error.is_empty() {
            let tenths: Vec<f64> = tableau.coarse_error.iter().map(|weight| 0.1 * weight).collect();
            let coarse = self.weighted_sum(&tenths, stages);
            let coarse = self.norm(&weights, &coarse);
            let graph = &mut *self.graph;
            let squares = [error, coarse].map(|norm| graph.mul(norm, norm));
            let least = graph.constant(f64::MIN_POSITIVE);
            let sum = graph.combine(Fold::Sum, &[least, squares[1], squares[0]]);
            let root = graph.unary(Unary::Sqrt, sum);
            error = graph.div(squares[0], root);
        }
        self.unless_broken(error, &[next, &estimate, &stages[stages.len() - 1]].concat())
    }

    fn dense(&mut self, tableau: &Tableau, stages: &mut Vec<Vector>, next: &[Id]) -> Vector {
        let (h, start, last) = (self.h, self.start.clone(), stages.len() - 1);
        self.add_stages(tableau, tableau.dense_a, stages);
        let scaled =
            |stepper: &mut Self, vector: &[Id]| stepper.each(|graph, k| graph.mul(h, vector[k]));
        let less =
            |stepper: &mut Self, a: &[Id], b: &[Id]| stepper.each(|graph, k| graph.sub(a[k], b[k]));
        let [first_slope, last_slope] = [0, last].map(|stage| scaled(self, &stages[stage]));
        let change = less(self, next, &start);
        let (second, rest) = (less(self, &first_slope, &change), less(self, &change, &last_slope));
        let third = less(self, &rest, &second);
        let mut coefficients = [start, change, second, third].concat();
        for weights in tableau.dense {
            let sum = self.weighted_sum(weights, stages);
            coefficients.extend(scaled(self, &sum));
        }
        coefficients
    }
}
