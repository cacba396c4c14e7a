//! Tests through the library and the binary. They form one program, so that it is linked once.

mod analysis;
mod cases;
mod chance;
mod cli;
mod diagnostics;
mod docs;
mod failures;
mod figures;
mod files;
mod fitting;
mod import;
mod layers;
mod limits;
mod new;
#[cfg(unix)]
mod nothing_lost;
mod orders;
mod repl;
mod shards;
mod shipped;
#[cfg(unix)]
mod submit;
mod support;
#[cfg(unix)]
mod terminal;
mod threads;
mod workspace;
