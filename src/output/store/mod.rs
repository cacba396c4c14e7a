//! Where a task's rows go: a folder of results, or a stream.

mod echo;
mod folder;
mod manifest;
mod names;
mod npy;
mod table;
#[cfg(test)]
mod tests;

pub use echo::Echo;
pub use folder::{Folder, REPORT, SUMMARY, write_whole};
