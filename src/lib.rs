//! An equation language for population models, compiled to native code.

mod analysis;
mod diagnostic;
mod figure;
mod outcome;
mod output;
mod signal;
mod solve;
mod syntax;
mod text;
mod xpp;
