//! `ecolang run`: which tasks, and where their results go.

use std::path::Path;

use wildmatch::WildMatch;

use super::arguments::Run;
use crate::console::{self, Ending, Job, Listing, Refusal};
use crate::jit::Cache;
use crate::syntax::uniform;

pub fn once(
    run: &Run,
    cache: &Cache,
    superseded: &(dyn Fn() -> bool + Sync),
) -> Result<Ending, Refusal> {
    let file = &run.source.file;
    let selected =
        |name: &str| run.tasks.is_empty() || run.tasks.iter().any(|pattern| matches(pattern, name));
    let project = &console::load(file, &run.source.sets, &selected, cache)?;
    let names: Vec<&str> = project.file().tasks.iter().map(|task| &*task.name.text).collect();
    if names.is_empty() {
        let example = "run first { time 0..100 }";
        return Err(
            format!("{} has no task to run; add one, such as `{example}`", file.display()).into()
        );
    }
    if let Some(pattern) =
        run.tasks.iter().find(|pattern| !names.iter().any(|name| matches(pattern, name)))
    {
        let advice = match pattern.contains('=') {
            true => format!("to override a value, write `--set {pattern}`"),
            false => console::suggest(pattern, &names),
        };
        return Err(format!("no task matches `{pattern}`; {advice}").into());
    }
    let tasks: Vec<usize> = (0..names.len()).filter(|&task| selected(names[task])).collect();
    if run.csv && tasks.len() > 1 {
        let chosen: Vec<&str> = tasks.iter().map(|&task| names[task]).collect();
        return Err(format!(
            "--csv prints the table of one task; name one of {}",
            console::listed(&chosen)
        )
        .into());
    }

    let stem = file.file_stem().filter(|stem| *stem != ".." && *stem != ".");
    let default_folder = Path::new("results").join(stem.unwrap_or("model".as_ref()));
    let job = Job {
        project,
        tasks: &tasks,
        title: &file.file_name().unwrap_or_default().to_string_lossy(),
        sets: &run.source.sets,
        folder: (!run.no_files).then(|| run.out.as_deref().unwrap_or(&default_folder)),
        listing: match (run.json, run.csv) {
            (true, _) => Listing::Json,
            (_, true) => Listing::Csv,
            _ => Listing::Digest,
        },
        superseded,
    };
    job.run()
}

fn matches(pattern: &str, name: &str) -> bool {
    WildMatch::new(&uniform(pattern)).matches(name)
}
