//! What is computed from the equations beyond a run: equilibria, branches and cycles.

pub mod branch;
pub mod continuation;
pub mod cycle;
pub mod dynamics;
pub mod equilibria;
pub mod fit;
pub mod linear;
pub mod lyapunov;
pub mod model;
#[cfg(test)]
mod specimens;
pub mod spectrum;
