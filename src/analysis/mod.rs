//! What is computed from the equations beyond a run: equilibria, branches and cycles.

pub mod branch;
pub mod continuation;
pub mod cycle;
pub mod dynamics;
pub mod equilibria;
pub mod linear;
#[cfg(test)]
mod specimens;
pub mod spectrum;
