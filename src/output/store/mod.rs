//! Where a task's rows go: a folder of results, a stream, or nowhere.

mod echo;
mod folder;
mod manifest;
mod names;
mod npy;
mod table;
#[cfg(test)]
mod tests;

pub use echo::Echo;
pub use folder::{Batch, Folder, REPORT, SUMMARY, write_whole};

use std::io;

use crate::outcome::{Rows, Store};

pub use crate::outcome::Nowhere;
