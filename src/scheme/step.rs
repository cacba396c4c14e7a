//! A whole Runge-Kutta step of a small system as one straight program, so that its states never
//! leave the registers.

use crate::graph::{Assignment, Binary, Buffer, Fold, Graph, Id, Node, Unary, Uses};
use crate::program::{Program, Rounding};
use crate::solve::Tableau;

/// The input is the step's length, then the time of each stage from the second. The output is the
/// next state, then the error as a multiple of the tolerance. `rates` has one entry for each state.
pub fn whole_step(graph: &mut Graph, rates: &[Id], tableau: &Tableau) -> Program {
    let size = rates.len();
    let read = |graph: &mut Graph, buffer| -> Vec<Id> {
        (0..size).map(|state| graph.load_at(buffer, state)).collect()
    };
    let (h, start) = (graph.load_at(Buffer::Input, 0), read(graph, Buffer::State));
    let (mut stages, mut point) = (vec![read(graph, Buffer::Stages)], Vec::new());
    for (stage, weights) in tableau.a.iter().enumerate().skip(1) {
        point = (0..size)
            .map(|state| stage_value(graph, start[state], h, weights, &stages, state))
            .collect();
        let time = graph.load_at(Buffer::Input, stage);
        stages.push(graph.replace_all(rates, |graph, id| match *graph.node(id) {
            _ if !graph.uses(id, Uses::NOW) => Some(id),
            Node::Time => Some(time),
            Node::Load(Buffer::State, address) => {
                graph.value(address).map(|state| point[state as usize])
            }
            _ => None,
        }));
    }
    let error = error(graph, h, tableau, &stages, [&start, &point]);
    let stored =
        stages.concat().into_iter().enumerate().skip(size).map(|entry| (Buffer::Stages, entry));
    let results = point.into_iter().chain([error]).enumerate().map(|entry| (Buffer::Output, entry));
    let (buffers, assignments): (Vec<Buffer>, Vec<Assignment>) = stored
        .chain(results)
        .map(|(buffer, (place, value))| (buffer, graph.assignment(place, &[], value)))
        .unzip();
    Program::writing(graph, &buffers, &assignments, Rounding::Fused)
}

fn weighted_sum(graph: &mut Graph, weights: &[f64], stages: &[Vec<Id>], state: usize) -> Id {
    let zero = graph.constant(0.0);
    weights.iter().zip(stages).fold(zero, |sum, (&weight, stage)| {
        let term = graph.scale(weight, stage[state]);
        graph.add(sum, term)
    })
}

/// The newest stage comes in last and by one operation, since everything waits for it.
fn stage_value(
    graph: &mut Graph,
    start: Id,
    h: Id,
    weights: &[f64],
    stages: &[Vec<Id>],
    state: usize,
) -> Id {
    let newest = weights.len() - 1;
    let older = weighted_sum(graph, &weights[..newest], stages, state);
    let change = graph.mul(h, older);
    let (most, weight) = (graph.add(start, change), graph.scale(weights[newest], h));
    let last = graph.mul(weight, stages[newest][state]);
    graph.add(most, last)
}

/// Infinite if anything that the next step starts from is not finite.
fn error(graph: &mut Graph, h: Id, tableau: &Tableau, stages: &[Vec<Id>], ends: [&[Id]; 2]) -> Id {
    let [fine, coarse] = [tableau.error, tableau.coarse_error].map(|weights| {
        let ratio = |state: usize| {
            let sizes = ends.map(|end| graph.unary(Unary::Abs, end[state]));
            let size = largest(graph, &sizes);
            let [absolute, relative] = [Buffer::AbsoluteTolerance, Buffer::RelativeTolerance]
                .map(|buffer| graph.load_at(buffer, state));
            let share = graph.mul(relative, size);
            let allowed = graph.add(absolute, share);
            let (scale, estimate) =
                (graph.div(h, allowed), weighted_sum(graph, weights, stages, state));
            let ratio = graph.mul(scale, estimate);
            graph.unary(Unary::Abs, ratio)
        };
        (0..ends[0].len()).map(ratio).collect::<Vec<Id>>()
    });
    let mut error = largest(graph, &fine);
    if !tableau.coarse_error.is_empty() {
        let coarse = largest(graph, &coarse);
        let squares =
            [error, graph.scale(0.1, coarse)].map(|estimate| graph.mul(estimate, estimate));
        let least = graph.constant(f64::MIN_POSITIVE);
        let sum = graph.combine(Fold::Sum, &[least, squares[1], squares[0]]);
        let root = graph.unary(Unary::Sqrt, sum);
        error = graph.div(squares[0], root);
    }
    let total = graph.combine(Fold::Sum, &[ends[1], &fine, &stages[stages.len() - 1]].concat());
    let size = graph.unary(Unary::Abs, total);
    let is_finite = graph.with(Binary::Less, size, f64::INFINITY);
    graph.select_or(is_finite, error, f64::INFINITY)
}

/// Choices are single instructions, whereas `max` must also pass a NaN on.
fn largest(graph: &mut Graph, values: &[Id]) -> Id {
    if values.len() < 2 {
        return values.first().copied().unwrap_or_else(|| graph.constant(0.0));
    }
    let (left, right) = values.split_at(values.len() / 2);
    let (left, right) = (largest(graph, left), largest(graph, right));
    let is_less = graph.less(left, right);
    graph.select(is_less, right, left)
}
