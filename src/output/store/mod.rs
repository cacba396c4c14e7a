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

/// Keeps no rows.
pub struct Nowhere {
    pub wants_figures: bool,
}

impl Store for Nowhere {
    fn table(&self, _: Option<&str>, _: &[String]) -> io::Result<Option<Box<dyn Rows>>> {
        Ok(None)
    }

    fn field(&self, _: &str, _: &[usize]) -> io::Result<Option<Box<dyn Rows>>> {
        Ok(None)
    }

    fn wants_figures(&self) -> bool {
        self.wants_figures
    }
}
