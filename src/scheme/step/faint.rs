//! Steps during which every rare state is too faint to move any other.
//!
//! Their stages take the size of each logarithm for zero, and so wait for no exponential. The step
//! then checks what that left out.

use super::{Stepper, Vector, largest};
use crate::graph::{Binary, Buffer, Id};
use crate::scheme::Guard;

/// The most that a step may leave out, as a share of its tolerance.
const NEGLIGIBLE: f64 = 1e-8;

impl Stepper<'_> {
    /// Leaves the rare states' sizes out of the rates, and returns the rates as they were.
    pub(super) fn ignore_rare(&mut self) -> Vector {
        let start = self.start.clone();
        let sizes = self.each(Guard::size_of);
        let faint = self.each(|graph, state| {
            let (sign, zero) = (graph.load_at(Buffer::Sign, state), graph.constant(0.0));
            graph.select(sign, zero, start[state])
        });
        let place = |id| sizes.iter().position(|&size| size == id);
        let without =
            self.graph.replace_all(&self.rates, |_, id| place(id).map(|state| faint[state]));
        std::mem::replace(&mut self.rates, without)
    }

    /// The error, or infinity unless the `whole` rates would have given the same step. They are
    /// tried at its end, with each logarithm at the greatest of its values at the stages.
    pub(super) fn unless_felt(
        &mut self,
        error: Id,
        whole: Vector,
        points: &[Vector],
        time: usize,
    ) -> Id {
        let (start, next) = (self.start.clone(), &points[points.len() - 1]);
        let read =
            self.graph.reads(Buffer::Sign, whole.iter().copied()).flatten().collect::<Vec<_>>();
        let highest = self.each(|graph, state| {
            if !read.contains(&state) {
                return next[state];
            }
            let values: Vector = points.iter().chain([&start]).map(|point| point[state]).collect();
            let (sign, greatest) = (graph.load_at(Buffer::Sign, state), largest(graph, &values));
            graph.select(sign, greatest, next[state])
        });
        let without = self.rates_at(&highest, time);
        self.rates = whole;
        let with = self.rates_at(&highest, time);
        let (left_out, weights) = (
            self.each(|graph, k| graph.sub(with[k], without[k])),
            self.error_weights(self.h, next),
        );
        let norm = self.norm(&weights, &left_out);
        let is_negligible = self.graph.with(Binary::Less, norm, NEGLIGIBLE);
        let error = self.graph.select_or(is_negligible, error, f64::INFINITY);
        self.unless_broken(error, &left_out)
    }
}
