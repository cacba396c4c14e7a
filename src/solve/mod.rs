//! Integrators, dense output and linear algebra. Knows nothing of the language or of files.

mod chebyshev;
mod choice;
mod control;
mod cost;
mod explicit;
mod history;
mod integrator;
mod linear;
mod method;
mod quadrature;
mod rosenbrock;
mod segment;
mod spectrum;
mod stages;
mod system;
mod tableau;
#[cfg(test)]
mod tests;
pub mod threads;
mod vector;

pub use history::History;
pub use integrator::Integrator;
pub use linear::Pattern;
pub use method::Method;
pub use quadrature::Quadrature;
pub use segment::Segment;
pub use system::{Step, System, Tolerance, Workload};
pub use tableau::Tableau;
pub use vector::{copy, widely};
