//! What a task found besides its measures, as tables of text that the terminal and the report share.

use super::number::{counted, describe_briefly, duration};
use super::text::{abridge, put};
use crate::number::brief;
use crate::outcome::{Outcome, Point, Value};

pub struct Table {
    pub caption: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// A sweep of more than `most_rows` runs is summarised.
pub fn tables(outcome: &Outcome, most_rows: usize) -> Vec<Table> {
    let mut tables = Vec::new();
    if let Some(points) = &outcome.points {
        tables.extend(sweep(points, most_rows));
    }
    tables.extend(super::stability::tables(outcome, most_rows));
    tables.extend(outcome.fit.iter().map(super::estimates::table));
    tables.retain(|table| !table.rows.is_empty());
    tables
}

fn sweep(points: &[Point], most_rows: usize) -> [Table; 2] {
    let measured = points.iter().find(|point| !point.measures.is_empty());
    let names: Vec<&String> =
        measured.iter().flat_map(|p| &p.measures).map(|(name, _)| name).collect();
    let measures =
        if points.len() <= most_rows { each_run(points, &names) } else { ranges(points, &names) };
    [measures, failures(points, (most_rows / 4).max(1))]
}

fn measure<'a>(point: &'a Point, name: &str) -> Option<&'a Value> {
    point.measures.iter().find(|(other, _)| other == name).map(|(_, value)| value)
}

fn place(point: &Point) -> String {
    let values = point.values.iter().map(|(name, value)| format!("{name} = {}", brief(*value)));
    values.collect::<Vec<_>>().join(", ")
}

fn each_run(points: &[Point], names: &[&String]) -> Table {
    let varied = points.iter().take(1).flat_map(|point| &point.values).map(|(name, _)| name);
    let row = |point: &Point| {
        let cell = |name: &&String| measure(point, name).map_or("missing".into(), describe_briefly);
        let values = point.values.iter().map(|(_, value)| brief(*value));
        values.chain(names.iter().map(cell).map(|cell| abridge(&cell, 48))).collect()
    };
    Table {
        caption: String::new(),
        columns: varied.chain(names.iter().copied()).cloned().collect(),
        rows: if names.is_empty() { Vec::new() } else { points.iter().map(row).collect() },
    }
}

fn ranges(points: &[Point], names: &[&String]) -> Table {
    let row = |name: &&String| {
        let mut extremes: Option<[(f64, &Point); 2]> = None;
        let mut missing = 0;
        for point in points {
            let numbers = measure(point, name).map(numbers).unwrap_or_default();
            missing += usize::from(numbers.is_empty());
            for number in numbers {
                let [least, greatest] = extremes.get_or_insert([(number, point); 2]);
                *least = if number < least.0 { (number, point) } else { *least };
                *greatest = if number > greatest.0 { (number, point) } else { *greatest };
            }
        }
        let cell = |(number, point)| format!("{} at {}", brief(number), place(point));
        let [least, greatest] = extremes.map(|ends| ends.map(cell)).unwrap_or_default();
        let missing = if missing == 0 {
            String::new()
        } else {
            format!("missing in {}", counted(missing, "run"))
        };
        vec![name.to_string(), least, greatest, missing]
    };
    Table {
        caption: String::new(),
        columns: ["measure", "least", "greatest", ""].map(String::from).into(),
        rows: names.iter().map(row).collect(),
    }
}

pub fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Number(number) if !number.is_nan() => vec![*number],
        Value::List(items) => items.iter().flat_map(numbers).collect(),
        _ => Vec::new(),
    }
}

/// The task's own error already tells of the first.
fn failures(points: &[Point], most_rows: usize) -> Table {
    let failed = points.iter().filter_map(|point| Some((point, point.error.as_ref()?)));
    let count = failed.clone().count();
    let shown = if count > most_rows {
        format!(", the first {most_rows} of {count}")
    } else {
        String::new()
    };
    Table {
        caption: format!("failed runs{shown}"),
        columns: Vec::new(),
        rows: failed
            .take(if count > 1 { most_rows } else { 0 })
            .map(|(point, error)| vec![place(point), error.clone()])
            .collect(),
    }
}

/// How much work the task was: `10 runs, 412 steps of tsit5, 3 ms`.
pub fn effort(outcome: &Outcome) -> String {
    let stats = &outcome.stats;
    let runs = outcome.points.as_ref().map(|points| counted(points.len(), "run"));
    let steps = (stats.steps > 0 && !stats.method.is_empty())
        .then(|| format!("{} of {}", counted(stats.steps as usize, "step"), stats.method));
    let time = duration(stats.compile_seconds + stats.solve_seconds);
    runs.into_iter().chain(steps).chain([time]).collect::<Vec<_>>().join(", ")
}

/// `3 tasks, 1 failed; 1 of 8 claims failed`
pub fn tally<'a>(outcomes: impl Iterator<Item = &'a Outcome> + Clone) -> String {
    let failed = outcomes.clone().filter(|outcome| !outcome.succeeded()).count();
    let claims = outcomes.clone().flat_map(|outcome| &outcome.claims);
    let mut text = counted(outcomes.count(), "task");
    if failed > 0 {
        put!(text, ", {failed} failed");
    }
    match (claims.clone().filter(|claim| claim.passed).count(), claims.count()) {
        (_, 0) => text,
        (1, 1) => text + "; 1 claim holds",
        (held, all) if held == all => text + &format!("; all {all} claims hold"),
        (held, all) => text + &format!("; {} of {} failed", all - held, counted(all, "claim")),
    }
}
