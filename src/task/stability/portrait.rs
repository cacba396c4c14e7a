//! The flow behind the equilibria of a model with two states: nullclines and directions.

use super::names::Names;
use super::refusal::linearised;
use crate::analysis::dynamics::Dynamics;
use crate::analysis::equilibria::Equilibrium;
use crate::analysis::model::Model;
use crate::figure::{Colour, Content, Figure, Layer, Mark};
use crate::task::prepare::Prepared;

const ARROWS: usize = 16;
const CELLS: usize = 160;
const GAP: [f64; 2] = [f64::NAN; 2];

/// Adds the flow to a figure whose axes are these states, if they are all that the model has.
pub fn add_flow(
    figure: &mut Figure,
    prepared: &Prepared,
    parameters: &[f64],
    states: &[usize],
    found: &[Equilibrium],
) {
    let (Ok(kernels), &[across, up], Content::Plane(layers)) =
        (linearised(prepared), states, &mut figure.content)
    else {
        return;
    };
    let mut model = Model::new(kernels, parameters);
    let Ok((region, _)) = prepared.search.ground(&mut model) else { return };
    if kernels.size != 2 || kernels.has_past() || across == up {
        return;
    }
    let [wide, tall] = [(across, figure.x.range), (up, figure.y.range)].map(|(i, given)| {
        let values = || found.iter().map(|one| one.state[i]).chain([0.0]);
        let (low, high) = (values().fold(0.0, f64::min), values().fold(0.0, f64::max));
        let margin = if high > low { 0.4 * (high - low) } else { 2.0 * region.typical[i] };
        given.unwrap_or(((low - margin).max(region.lower[i]), (high + margin).min(region.upper[i])))
    });
    let place = |shares: [f64; 2]| {
        [wide.0 + shares[0] * (wide.1 - wide.0), tall.0 + shares[1] * (tall.1 - tall.0)]
    };
    let mut flow = |point: [f64; 2]| {
        let (mut x, mut rates) = ([0.0; 2], [0.0; 2]);
        (x[across], x[up]) = (point[0], point[1]);
        model.rates(0.0, &x, &mut rates);
        [rates[across], rates[up]]
    };
    // Both grids keep off the edges, where a rate is often zero throughout.
    let grid = |count: usize, inset: f64| {
        let share = move |k: usize| (k as f64 + inset) / (count as f64 - 1.0 + 2.0 * inset);
        (0..count * count).map(move |k| place([share(k % count), share(k / count)]))
    };
    let arrows = grid(ARROWS, 0.5).flat_map(|point| [point, flow(point)]).collect();
    let samples: Vec<([f64; 2], [f64; 2])> =
        grid(CELLS, 1e-3).map(|point| (point, flow(point))).collect();
    let names = Names::of(&prepared.compiled.equations);
    let nullclines = [across, up].into_iter().enumerate().filter_map(|(axis, state)| {
        let label = Some(format!("{} steady", names.among(&[state]).first()?));
        Some(Layer {
            label,
            colour: Colour::Series(axis + 1),
            mark: Mark::Dotted,
            points: zero_lines(&samples, axis),
        })
    });
    layers.splice(
        0..0,
        [Layer { label: None, colour: Colour::Guide, mark: Mark::Arrows, points: arrows }]
            .into_iter()
            .chain(nullclines),
    );
}

/// The lines on which one rate is zero, by marching squares.
fn zero_lines(samples: &[([f64; 2], [f64; 2])], axis: usize) -> Vec<[f64; 2]> {
    let mut links = std::collections::BTreeMap::<(usize, usize), Vec<(usize, usize)>>::new();
    for corner in (0..CELLS * (CELLS - 1)).filter(|k| k % CELLS < CELLS - 1) {
        let sides = [(0, 1), (1, CELLS + 1), (CELLS, CELLS + 1), (0, CELLS)]
            .map(|(a, b)| (corner + a, corner + b));
        let is_crossed =
            |&(a, b): &(usize, usize)| (samples[a].1[axis] > 0.0) != (samples[b].1[axis] > 0.0);
        for pair in sides.into_iter().filter(is_crossed).collect::<Vec<_>>().chunks_exact(2) {
            links.entry(pair[0]).or_default().push(pair[1]);
            links.entry(pair[1]).or_default().push(pair[0]);
        }
    }
    let mut points = Vec::new();
    // Open lines are begun at an end, and what is left is closed.
    while let Some((&first, _)) = links.iter().min_by_key(|(_, others)| others.len()) {
        let mut next = Some(first);
        while let Some((side, others)) = next.and_then(|side| links.remove_entry(&side)) {
            let ((from, before), (to, after)) = (samples[side.0], samples[side.1]);
            let share = before[axis] / (before[axis] - after[axis]);
            points.push([0, 1].map(|k| from[k] + share * (to[k] - from[k])));
            next = others.into_iter().find(|other| links.contains_key(other));
        }
        points.push(GAP);
    }
    points
}
