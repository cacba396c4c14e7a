//! `plot` clauses: which figure each calls for, and the numbers that go into it.

mod figures;
mod plan;
mod sketch;

pub(super) use figures::figures;
pub(super) use plan::{PlotPlan, plans};
pub(super) use sketch::{Drawing, Sketch};

/// Of a longer sweep, this many runs are drawn, evenly spread.
const MOST_DRAWN_RUNS: usize = 40;

pub(super) fn is_drawn(point: usize, points: usize) -> bool {
    points <= MOST_DRAWN_RUNS
        || (0..MOST_DRAWN_RUNS).any(|k| k * (points - 1) / (MOST_DRAWN_RUNS - 1) == point)
}
