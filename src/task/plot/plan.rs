//! What each `plot` clause draws. That follows from what its expressions depend on.

use std::ops::Range;

use crate::diagnostic::Code;
use crate::engine::{Formula, Workshop};
use crate::figure::Axis;
use crate::graph::{Graph, Id, Unary, Uses};
use crate::jit::Use;
use crate::measure::{Observers, Slot};
use crate::model::{Checked, Checker, Value};
use crate::scheme::element_name;
use crate::syntax::ast::{self, Binder, ClauseKind, Expr, PlotOption, Task, TaskKind};
use crate::task::asks::{Asks, Measure};
use crate::task::sweep::{Sweep, fixed};

/// One figure, or one for each drawn run where runs cannot share one.
#[derive(Clone)]
pub struct PlotPlan {
    pub title: Option<String>,
    /// Across, up, and the third axis or the colour.
    pub axes: [Axis; 3],
    /// The name of each curve.
    pub labels: Vec<String>,
    pub kind: Kind,
    /// Whether it shows replicates over time, as bands.
    pub is_banded: bool,
    /// The formula of a kind that follows the run, and the pass in which it can.
    pub formula: Option<(Formula, usize)>,
}

#[derive(Clone)]
pub enum Kind {
    /// Curves traced as time goes, each with this many coordinates among the signals.
    Curves { dimensions: usize, is_series: bool, signals: Range<usize> },
    /// A field as time goes.
    Field { signals: Range<usize> },
    /// Results that have a value in each cell.
    Profiles(Vec<Slot>),
    /// Single results: each up, against another or else against what is varied.
    Results(Vec<(Option<Slot>, Slot)>),
}

/// One thing to draw: its coordinates from the across axis on, and their names.
pub(super) struct Item {
    pub coordinates: Vec<Id>,
    pub names: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Curve(usize),
    Field,
    Profile,
    Result,
}

#[derive(Clone, Default)]
pub(super) struct Options {
    pub title: Option<String>,
    pub axes: [Axis; 3],
}

pub fn plans<'a>(
    task: &'a Task,
    sweep: &Sweep,
    measures: &[Measure],
    checker: &mut Checker<'a>,
    asks: &mut Asks,
) -> Checked<Vec<PlotPlan>> {
    let mut all = Vec::new();
    for clause in &task.clauses {
        if let ClauseKind::Plot(plot) = &clause.kind {
            let options = options(plot, checker);
            all.push(
                items(plot, &clause.repeat, checker)
                    .and_then(|items| Ok(arrange(items, &options?, sweep, checker, asks))),
            );
        }
    }
    if all.is_empty() && !matches!(task.kind, TaskKind::Compare | TaskKind::Fit) {
        all.extend(
            usual_items(sweep, measures, checker, asks)
                .into_iter()
                .map(|items| Ok(arrange(items, &Options::default(), sweep, checker, asks))),
        );
    }
    Ok(all.into_iter().collect::<Checked<Vec<_>>>()?.concat())
}

pub(super) fn options<'a>(plot: &'a ast::Plot, checker: &mut Checker<'a>) -> Checked<Options> {
    let mut options = Options::default();
    for (option, span) in &plot.options {
        match option {
            PlotOption::Title(title) => options.title = Some(title.clone()),
            PlotOption::Log(axis) => options.axes[*axis as usize].log = true,
            PlotOption::Label(axis, label) => options.axes[*axis as usize].label.clone_from(label),
            PlotOption::Range(axis, range) => {
                let (from, to) = (
                    fixed(&range.from, "the end of an axis", checker)?,
                    fixed(&range.to, "the end of an axis", checker)?,
                );
                let is_log = plot.options.iter().any(|(other, _)| *other == PlotOption::Log(*axis));
                if from >= to || is_log && from <= 0.0 {
                    return checker.fail(
                        Code::BadRange,
                        *span,
                        "an axis cannot have this range",
                        "put the smaller end first; a log axis starts above 0",
                    );
                }
                options.axes[*axis as usize].range = Some((from, to));
            }
        }
    }
    Ok(options)
}

/// In `plot a, b vs c` both are drawn against `c`.
pub(super) fn items<'a>(
    plot: &'a ast::Plot,
    repeat: &'a [Binder],
    checker: &mut Checker<'a>,
) -> Checked<Vec<Item>> {
    let mut items = Vec::new();
    for (place, chain) in plot.items.iter().enumerate() {
        let shared = plot.items[place..]
            .iter()
            .find(|later| later.len() > 1)
            .map_or(&[][..], |later| &later[1..]);
        let exprs: Vec<&Expr> = chain[..1].iter().chain(shared).rev().collect();
        if exprs.len() > 3 {
            return checker.fail(
                Code::BadClause,
                exprs[0].span,
                "a figure has at most three axes",
                "write `plot z vs y vs x`",
            );
        }
        for (indices, values) in checker.repeated(&exprs, repeat)? {
            let count = values.iter().map(|value| value.numbers().len()).max().unwrap_or(0);
            for (value, expr) in values.iter().zip(&exprs) {
                if matches!(value, Value::Vector(_)) || ![1, count].contains(&value.numbers().len())
                {
                    checker.single(value, expr.span)?;
                }
            }
            items.extend((0..count).map(|element| {
                Item {
                    coordinates: values
                        .iter()
                        .map(Value::numbers)
                        .map(|numbers| numbers[element % numbers.len()])
                        .collect(),
                    names: values
                        .iter()
                        .zip(&exprs)
                        .map(|(value, expr)| name_of(expr, &indices, value, element))
                        .collect(),
                }
            }));
        }
    }
    Ok(items)
}

fn name_of(expr: &Expr, indices: &[(&str, i64)], value: &Value, element: usize) -> String {
    let mut text = expr.to_string();
    for (name, index) in indices {
        for (open, close) in [("[", "]"), ("[", ","), (", ", "]")] {
            text = text.replace(&format!("{open}{name}{close}"), &format!("{open}{index}{close}"));
        }
    }
    element_name(&text, &value.shape(), element)
}

/// With no `plot`: a sweep's measures against what is varied, or else the states.
fn usual_items(
    sweep: &Sweep,
    measures: &[Measure],
    checker: &mut Checker<'_>,
    asks: &Asks,
) -> Vec<Vec<Item>> {
    let item = |name: String, id: Id| Item { coordinates: vec![id], names: vec![name] };
    let uses =
        if sweep.replicates.is_some() { Uses::READING | Uses::POOLED } else { Uses::READING };
    let measured = measure_items(measures, uses, checker, asks);
    if sweep.grid_rank() > 0 && !measured.is_empty() {
        return measured;
    }
    let mut states = Vec::new();
    for block in checker.state_blocks().to_vec() {
        let shown = if block.cells.is_some() { block.elements().min(6) } else { block.elements() };
        states.extend((0..shown).map(|k| {
            item(
                block.element_name(k),
                checker.borrowed_state(block.element_offset(k), block.cells.is_some()),
            )
        }));
    }
    vec![states]
}

/// A figure's worth of items for each measure that differs from run to run.
pub(super) fn measure_items(
    measures: &[Measure],
    uses: Uses,
    checker: &Checker<'_>,
    asks: &Asks,
) -> Vec<Vec<Item>> {
    let per_run = |measure: &&Measure| {
        measure.slots.iter().any(|slot| checker.graph.uses(asks.results[slot.0], uses))
    };
    let item = |(name, slot): (String, &Slot)| Item {
        coordinates: vec![asks.results[slot.0]],
        names: vec![name],
    };
    measures
        .iter()
        .filter(per_run)
        .map(|measure| measure.columns().zip(&measure.slots).map(item).collect())
        .collect()
}

impl Item {
    fn sort(&self, graph: &Graph) -> Sort {
        let any = |test: &dyn Fn(Id) -> bool| self.coordinates.iter().copied().any(test);
        match (any(&|id| graph.uses(id, Uses::MOMENT)), any(&|id| graph.varies_in_space(id))) {
            (true, false) => Sort::Curve(self.coordinates.len().max(2)),
            (true, true) => Sort::Field,
            (false, true) => Sort::Profile,
            (false, false) => Sort::Result,
        }
    }

    fn last(&self) -> (Id, String) {
        (self.coordinates[self.coordinates.len() - 1], self.names[self.names.len() - 1].clone())
    }
}

/// Items of one sort share a figure, but each map has its own.
pub(super) fn arrange(
    items: Vec<Item>,
    options: &Options,
    sweep: &Sweep,
    checker: &mut Checker<'_>,
    asks: &mut Asks,
) -> Vec<PlotPlan> {
    let has_series = items.iter().any(|item| item.sort(&checker.graph) == Sort::Curve(2));
    let mut groups: Vec<(Sort, Vec<Item>)> = Vec::new();
    for item in items {
        let sort = match item.sort(&checker.graph) {
            // A constant beside a series is a level line.
            Sort::Result
                if has_series && !checker.graph.uses(item.coordinates[0], Uses::POOLED) =>
            {
                Sort::Curve(2)
            }
            sort => sort,
        };
        let is_map = sort == Sort::Field || sort == Sort::Profile && checker.space.axes.len() > 1;
        match groups.iter_mut().find(|(known, _)| *known == sort && !is_map) {
            Some((_, group)) => group.push(item),
            None => groups.push((sort, vec![item])),
        }
    }
    groups
        .into_iter()
        .map(|(sort, items)| PlotPlan::new(sort, items, options.clone(), sweep, checker, asks))
        .collect()
}

impl PlotPlan {
    fn new(
        sort: Sort,
        mut items: Vec<Item>,
        Options { title, mut axes }: Options,
        sweep: &Sweep,
        checker: &mut Checker<'_>,
        asks: &mut Asks,
    ) -> Self {
        let (space, graph): (Vec<String>, _) =
            (checker.space.axes.iter().map(|axis| axis.name.clone()).collect(), &mut checker.graph);
        let time = graph.time();
        for item in items
            .iter_mut()
            .filter(|item| matches!(sort, Sort::Curve(_)) && item.coordinates.len() == 1)
        {
            item.coordinates.insert(0, time);
            item.names.insert(0, "t".to_owned());
        }
        let labels: Vec<String> = items.iter().map(|item| item.last().1).collect();
        let names = |axis: usize| joined(items.iter().filter_map(|item| item.names.get(axis)));
        let shown = |graph: &mut Graph, axis: usize, id: Id| {
            if axes[axis].log { graph.unary(Unary::Log10, id) } else { id }
        };
        let is_heat_map = sweep.grid_rank() == 2
            && items.iter().all(|item| item.coordinates.len() == 1)
            && items.len() == 1;
        let (kind, defaults) = match sort {
            Sort::Curve(dimensions) => {
                let is_series =
                    items.iter().all(|item| item.coordinates[0] == time) && dimensions == 2;
                let coordinates: Vec<Id> = items
                    .iter()
                    .flat_map(|item| item.coordinates.iter().enumerate())
                    .map(|(axis, &id)| shown(graph, axis, id))
                    .collect();
                (
                    Kind::Curves { dimensions, is_series, signals: asks.signals(coordinates) },
                    [names(0), names(1), names(2)],
                )
            }
            Sort::Field => {
                let up = space.get(1).map_or("t", String::as_str).to_owned();
                (
                    Kind::Field { signals: asks.signals([shown(graph, 2, items[0].last().0)]) },
                    [space[0].clone(), up, labels[0].clone()],
                )
            }
            Sort::Profile => {
                let slots = items
                    .iter()
                    .map(|item| asks.result(shown(graph, space.len(), item.last().0)))
                    .collect();
                (
                    Kind::Profiles(slots),
                    [
                        space[0].clone(),
                        space.get(1).cloned().unwrap_or_else(|| joined(&labels)),
                        labels[0].clone(),
                    ],
                )
            }
            Sort::Result => {
                let pair = |item: &Item| {
                    let across = (item.coordinates.len() > 1)
                        .then(|| asks.result(shown(graph, 0, item.coordinates[0])));
                    (
                        across,
                        asks.result(shown(graph, if is_heat_map { 2 } else { 1 }, item.last().0)),
                    )
                };
                let varied = |dimension: usize| {
                    sweep
                        .dimensions
                        .get(dimension)
                        .map_or_else(String::new, |own| sweep.varied[own.slots.start].name.clone())
                };
                let across = if items[0].coordinates.len() > 1 { names(0) } else { varied(0) };
                (
                    Kind::Results(items.iter().map(pair).collect()),
                    [
                        across,
                        if is_heat_map { varied(1) } else { joined(&labels) },
                        labels[0].clone(),
                    ],
                )
            }
        };
        axes.iter_mut()
            .zip(defaults)
            .filter(|(axis, _)| axis.label.is_empty())
            .for_each(|(axis, label)| axis.label = label);
        let is_banded = sweep.replicates.is_some_and(|count| count > 1)
            && matches!(kind, Kind::Curves { is_series: true, .. });
        Self { title, axes, labels, kind, is_banded, formula: None }
    }

    /// `all` are the task's signals, lowered.
    pub fn compile(
        &mut self,
        graph: &mut Graph,
        all: &[Id],
        observers: &Observers,
        workshop: &Workshop,
    ) {
        let (Kind::Curves { signals, .. } | Kind::Field { signals }) = &self.kind else { return };
        let own = &all[signals.clone()];
        let assignments = match self.kind {
            Kind::Field { .. } => vec![graph.assignment(0, &graph.axes(), own[0])],
            _ => graph.laid_out(own),
        };
        self.formula = Some((
            workshop.values(graph, &assignments, Use::Times(10_000.0)),
            observers.pass_for(graph, own),
        ));
    }
}

/// The distinct names, or nothing if they are too many for an axis.
pub(super) fn joined<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
    let mut distinct: Vec<&str> = Vec::new();
    for name in names {
        distinct.extend(
            (!distinct.contains(&name.as_str()) && distinct.len() < 5).then_some(name.as_str()),
        );
    }
    if distinct.len() < 5 { distinct.join(", ") } else { String::new() }
}
