//! Tests through the program and the public API.

mod cli;
#[cfg(unix)]
mod nothing_lost;
mod repl;
#[cfg(unix)]
mod terminal;
mod workspace;
