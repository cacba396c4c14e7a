//! Running a text through the library.

use ecolang::{File, Results};

pub fn run(text: &str, task: &str) -> Results {
    File::parse(text).and_then(|file| file.run(task)).unwrap_or_else(|error| panic!("{error}"))
}

/// A measure of a task that succeeds.
pub fn measure(text: &str, task: &str, name: &str) -> f64 {
    let results = run(text, task);
    assert_eq!(results.failure(), None, "in\n{text}");
    results.measure(name).unwrap_or_else(|| panic!("`{name}` is missing in\n{text}"))
}
