//! What is computed from solutions: measures, equilibria, branches and cycles.
