//! From a task's runs to its outcome: measures, claims, the sweep's table, and figures.

use std::io;
use std::time::Duration;

use super::asks::{Measure, nested};
use super::claims::Tally;
use super::compare::Lent;
use super::prepare::{Job, Prepared};
use super::run::Run;
use super::sweep::Sweep;
use super::{plot, rows};
use crate::engine::Effort;
use crate::measure::{Answers, Grid, Sheet};
use crate::outcome::{Outcome, Point, Stats, Store, Value};

/// A larger array of parameters is left out of reports.
const MOST_SHOWN_ELEMENTS: usize = 400;

pub(super) struct Conclusion {
    pub outcome: Outcome,
    /// The results that a comparison takes from the task, in order.
    pub lent: Vec<f64>,
}

/// `seconds` are those of compiling and of solving.
pub(super) fn conclude(
    job: &Job<'_>,
    sweep: &Sweep,
    runs: Vec<Run>,
    seconds: [Duration; 2],
    store: &dyn Store,
) -> Conclusion {
    let answers = Answers::new(
        runs.iter().map(|run| (&run.prepared.questions, &run.findings)).collect(),
        sweep,
    );
    let (first, sheet) = (&runs[0].prepared, answers.of(0));
    let mut tallies: Vec<Tally> = first.claims.iter().map(|_| Tally::default()).collect();
    let mut points = Vec::new();
    for (point, run) in runs.iter().enumerate() {
        let sheet = answers.of(point);
        tallies
            .iter_mut()
            .zip(&run.prepared.claims)
            .for_each(|(tally, claim)| tally.add(claim, point, &sheet));
        let values = sweep
            .varied
            .iter()
            .map(|varied| varied.name.clone())
            .zip(sweep.values(point))
            .collect();
        points.push(Point {
            values,
            error: run.error.clone(),
            measures: measures(&run.prepared, &sheet, false),
            stability: Default::default(),
        });
    }
    let unwritten =
        if sweep.is_single() { None } else { write_tables(sweep, &runs, &answers, store).err() };
    let outcome = Outcome {
        name: job.task.name.text.clone(),
        kind: job.task.kind,
        model: job.project.model_name(job.task),
        description: job.task.description.clone(),
        parameters: parameters(first, sweep),
        error: error(sweep, &runs).or(unwritten.map(|error| rows::write_failure(error).0)),
        reached: runs[0]
            .extras
            .as_ref()
            .filter(|_| sweep.is_single() && runs[0].error.is_some())
            .map(|extras| extras.reached),
        warnings: warnings(sweep, &runs),
        measures: measures(first, &sheet, !sweep.is_single()),
        claims: tallies
            .into_iter()
            .zip(&first.claims)
            .map(|(tally, claim)| tally.finish(claim, &first.questions, sweep))
            .collect(),
        points: (!sweep.is_single()).then_some(points),
        stability: Default::default(),
        fit: None,
        stats: stats(&runs, seconds),
        figures: if store.wants_figures() {
            plot::figures(sweep, &runs, &answers)
        } else {
            Vec::new()
        },
    };
    let lent = first.lent.iter().flat_map(Lent::slots).map(|&slot| sheet.number(slot)).collect();
    Conclusion { outcome, lent }
}

impl Job<'_> {
    /// The outcome of a task that could not begin.
    pub(super) fn failed(&self, error: String) -> Outcome {
        let (parameters, warnings, measures, claims, figures) = Default::default();
        Outcome {
            name: self.task.name.text.clone(),
            kind: self.task.kind,
            model: self.project.model_name(self.task),
            description: self.task.description.clone(),
            error: Some(error),
            reached: None,
            points: None,
            fit: None,
            stats: Stats::default(),
            stability: Default::default(),
            parameters,
            warnings,
            measures,
            claims,
            figures,
        }
    }
}

/// Those that are one for the whole sweep, or the others.
fn measures(prepared: &Prepared, sheet: &Sheet<'_>, summaries: bool) -> Vec<(String, Value)> {
    let chosen = prepared
        .measures
        .iter()
        .filter(|measure| measure.is_summary(&prepared.questions) == summaries);
    chosen.map(|measure| (measure.name.clone(), measure.value(sheet))).collect()
}

fn parameters(prepared: &Prepared, sweep: &Sweep) -> Vec<(String, Value)> {
    let is_fixed = |range| sweep.is_single() || !prepared.parameters.follows_varied(&range);
    let shown = prepared
        .parameter_blocks
        .iter()
        .filter(|block| block.elements() <= MOST_SHOWN_ELEMENTS && is_fixed(block.range()));
    let value = |block: &crate::scheme::Block| {
        nested(
            &block.shape,
            &mut prepared.parameters.values()[block.range()].iter().copied().map(Value::Number),
        )
    };
    shown.map(|block| (block.name.clone(), value(block))).collect()
}

fn error(sweep: &Sweep, runs: &[Run]) -> Option<String> {
    let mut failed =
        runs.iter().enumerate().filter_map(|(point, run)| Some((point, run.error.as_ref()?)));
    let (point, error) = failed.next()?;
    Some(if sweep.is_single() {
        error.clone()
    } else {
        format!(
            "{} of {} runs failed; with {}: {error}",
            failed.count() + 1,
            runs.len(),
            sweep.describe(point)
        )
    })
}

fn warnings(sweep: &Sweep, runs: &[Run]) -> Vec<String> {
    let first = runs
        .iter()
        .enumerate()
        .find_map(|(point, run)| Some((point, run.extras.as_ref()?.warning.as_ref()?)));
    first
        .map(|(point, warning)| {
            if sweep.is_single() {
                warning.clone()
            } else {
                format!("with {}, {warning}", sweep.describe(point))
            }
        })
        .into_iter()
        .collect()
}

fn stats(runs: &[Run], [compiling, solving]: [Duration; 2]) -> Stats {
    let mut total = Effort::default();
    runs.iter().for_each(|run| total.add(&run.effort));
    let Effort { methods, steps, rejected, rhs_calls } = total;
    Stats {
        method: methods.join("+"),
        steps,
        rejected,
        rhs_calls,
        compile_seconds: compiling.as_secs_f64(),
        solve_seconds: solving.as_secs_f64(),
    }
}

/// A row for each run; and for a small sweep, every run's own rows.
fn write_tables(
    sweep: &Sweep,
    runs: &[Run],
    answers: &Answers<'_>,
    store: &dyn Store,
) -> io::Result<()> {
    let varied: Vec<String> = sweep.varied.iter().map(|varied| varied.name.clone()).collect();
    // Runs of different sizes have different columns. The largest has all of them.
    let widest = runs
        .iter()
        .map(|run| &run.prepared)
        .max_by_key(|prepared| prepared.compiled.equations.size)
        .unwrap_or(&runs[0].prepared);
    let own: Vec<String> = tabled(widest).flat_map(|measure| heading(measure, widest)).collect();
    let has_errors = runs.iter().any(|run| run.error.is_some());
    let columns: Vec<String> =
        varied.iter().chain(&own).cloned().chain(has_errors.then(|| "error".to_owned())).collect();
    if let Some(mut table) = store.table(None, &columns)? {
        for (point, run) in runs.iter().enumerate() {
            let (sheet, mut row) = (answers.of(point), sweep.values(point));
            for (measure, widest) in tabled(&run.prepared).zip(tabled(widest)) {
                row.extend(
                    (0..widest.slots.len())
                        .map(|k| measure.slots.get(k).map_or(f64::NAN, |&slot| sheet.number(slot))),
                );
            }
            let error = has_errors.then(|| run.error.as_deref().unwrap_or_default());
            table.push_with_text(&row, error.as_slice())?;
        }
        table.finish()?;
    }
    write_lists(sweep, runs, answers, &varied, store)?;
    write_runs(sweep, runs, &varied, store)
}

fn tabled(prepared: &Prepared) -> impl Iterator<Item = &Measure> {
    prepared
        .measures
        .iter()
        .chain(&prepared.final_states)
        .filter(|measure| !measure.is_list && !measure.is_summary(&prepared.questions))
}

fn heading(measure: &Measure, prepared: &Prepared) -> Vec<String> {
    let is_state = prepared.measures.is_empty();
    measure.columns().map(|name| if is_state { format!("final({name})") } else { name }).collect()
}

/// A measure that is a list gets a table of its own, with a row for each item.
fn write_lists(
    sweep: &Sweep,
    runs: &[Run],
    answers: &Answers<'_>,
    varied: &[String],
    store: &dyn Store,
) -> io::Result<()> {
    for (place, measure) in
        runs[0].prepared.measures.iter().enumerate().filter(|(_, measure)| measure.is_list)
    {
        let Some(mut table) = store
            .table(Some(&measure.name), &[varied, std::slice::from_ref(&measure.name)].concat())?
        else {
            continue;
        };
        for (point, run) in runs.iter().enumerate() {
            if let crate::signal::Reading::List(items) =
                answers.of(point).reading(run.prepared.measures[place].slots[0])
            {
                items
                    .into_iter()
                    .try_for_each(|item| table.push(&[sweep.values(point), vec![item]].concat()))?;
            }
        }
        table.finish()?;
    }
    Ok(())
}

fn write_runs(sweep: &Sweep, runs: &[Run], varied: &[String], store: &dyn Store) -> io::Result<()> {
    let states = rows::columns(&runs[0].prepared.compiled.equations);
    let held = runs
        .iter()
        .enumerate()
        .filter_map(|(point, run)| Some((point, &run.extras.as_ref()?.rows)));
    let is_alike =
        held.clone().flat_map(|(_, rows)| rows.first()).all(|row| row.len() == states.len());
    if states.len() == 1 || !is_alike || held.clone().all(|(_, rows)| rows.is_empty()) {
        return Ok(());
    }
    let Some(mut table) =
        store.table(Some("runs"), &[&states[..1], varied, &states[1..]].concat())?
    else {
        return Ok(());
    };
    for (point, rows) in held {
        rows.iter().try_for_each(|row| {
            table.push(&[&row[..1], &sweep.values(point), &row[1..]].concat())
        })?;
    }
    table.finish()
}
