//! Integrators, dense output and linear algebra. Knows nothing of the language or of files.

mod segment;
mod system;

pub use segment::Segment;
pub use system::{Method, Pattern, Step, System, Tolerance, Workload};
