//! Measures: what is read along a run, what follows from that, and what follows from many runs.
//!
//! An expression is cut in three. `Observers` stream the parts that run over time. The parts made
//! from those are a run's `Findings`, which is all that is kept of it. Reductions over a sweep, and
//! whatever uses them, come last and give the `Answers`.

mod answers;
mod clock;
mod observers;
mod questions;
mod survey;

pub use answers::{Answers, Found, Grid, Pooled, Sample, Sheet, Spacing};
pub use clock::Clock;
pub use observers::{Course, Listener, Observers, Readings, observed};
pub use questions::{Findings, Questions, Slot};
pub use survey::{Collection, Specimen};
