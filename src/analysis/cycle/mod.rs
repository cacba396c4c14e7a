//! Periodic orbits and their Floquet multipliers.

mod collocation;
mod condense;
pub(super) mod floquet;
mod flow;
mod mesh;
mod settle;

pub(super) use collocation::Collocation;
pub(super) use flow::Flow;
pub use flow::{Chart, extremes};
pub use mesh::{DEGREE, Mesh, Stencil};
pub use settle::{Cycle, NoCycle, Run, Sample, refine};
