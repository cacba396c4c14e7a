//! `plot` clauses: which figure each calls for, and the numbers that go into it.

mod bifurcation;
mod figures;
mod plan;
mod sketch;
mod steady;

pub(super) use bifurcation::bifurcation_diagram;
pub(super) use figures::figures;
pub(super) use plan::{PlotPlan, plans};
pub(super) use sketch::{Drawing, Sketch};
pub(super) use steady::{DiagramPlan, Scatter, of_profiles, plans as steady_plans};

/// Of a longer sweep, this many runs are drawn, evenly spread.
const MOST_DRAWN_RUNS: usize = 40;

pub(super) fn is_drawn(point: usize, points: usize) -> bool {
    points <= MOST_DRAWN_RUNS
        || (0..MOST_DRAWN_RUNS).any(|k| k * (points - 1) / (MOST_DRAWN_RUNS - 1) == point)
}
