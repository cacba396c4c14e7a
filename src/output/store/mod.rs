//! Where a task's rows go: a folder of results, or a stream.

mod echo;
mod folder;
mod log;
mod manifest;
mod names;
mod npy;
mod origin;
mod shard;
mod table;
#[cfg(test)]
mod tests;

pub use echo::Echo;
pub use folder::{Batch, Folder, REPORT, SUMMARY, write_whole};
pub use log::{Log, Logged};
pub use origin::Origin;
pub use shard::{Shard, label};
