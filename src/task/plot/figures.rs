//! A task's figures, from the drawings and answers of its runs.

mod replicates;

use ndarray::Array2;

use super::plan::{Kind, PlotPlan};
use super::sketch::{Drawing, picture, plane_cells};
use crate::figure::{Cells, Colour, Content, Figure, Frame, Layer, Mark, Thinner};
use crate::measure::{Answers, Grid, Slot};
use crate::signal::Reading;
use crate::task::run::Run;
use crate::task::sweep::Sweep;

/// Up to this many runs get a colour and a legend entry each; more are graded along a scale.
const MOST_NAMED_RUNS: usize = 8;
/// A sweep shows the maps of this many runs at most.
const MOST_MAPS: usize = 6;

struct Painter<'a> {
    sweep: &'a Sweep,
    answers: &'a Answers<'a>,
    plan: &'a PlotPlan,
    /// The runs that are drawn and whose plot is like the first's, each with its own plan and drawing.
    drawn: Vec<(usize, &'a PlotPlan, &'a Drawing)>,
}

pub fn figures(sweep: &Sweep, runs: &[Run], answers: &Answers<'_>) -> Vec<Figure> {
    let of_plot = |(place, plan): (usize, &PlotPlan)| {
        let own = |run: &'_ Run| run.prepared.plots.len() == runs[0].prepared.plots.len();
        let is_shown = |point: usize| {
            plan.is_banded || point % sweep.replicates.unwrap_or(1) < super::bands::MOST_SHOWN
        };
        let drawn = runs.iter().enumerate().filter(|&(point, run)| own(run) && is_shown(point));
        let drawn = drawn
            .filter_map(|(point, run)| {
                Some((point, &run.prepared.plots[place], run.extras.as_ref()?.drawings.get(place)?))
            })
            .collect();
        let painter = Painter { sweep, answers, plan, drawn };
        match (&plan.kind, sweep.replicates) {
            (Kind::Results(pairs), Some(count)) if runs.iter().all(own) => {
                vec![painter.replicated_results(pairs, count)]
            }
            (_, Some(count)) if plan.is_banded => vec![painter.bands_in_time(count)],
            (Kind::Results(_), _) => painter.results(runs, place).into_iter().collect(),
            _ => painter.of_runs(),
        }
    };
    runs[0].prepared.plots.iter().enumerate().flat_map(of_plot).collect()
}

impl Painter<'_> {
    fn figure(&self, point: Option<usize>, content: Content) -> Figure {
        let run = point.filter(|_| !self.sweep.is_single()).map(|point| self.sweep.describe(point));
        let title = [self.plan.title.clone(), run]
            .into_iter()
            .flatten()
            .reduce(|title, run| format!("{title}, {run}"));
        Figure { title, x: self.plan.axes[0].clone(), y: self.plan.axes[1].clone(), content }
    }

    /// Several curves of several runs are told apart by curve; one curve, by run.
    fn layer<const D: usize>(
        &self,
        (rank, point): (usize, usize),
        curve: usize,
        labels: &[String],
        points: Vec<[f64; D]>,
    ) -> Layer<D> {
        let runs = self.drawn.len();
        let (label, colour) = match () {
            () if self.sweep.is_single() || labels.len() > 1 => {
                (Some(labels[curve].clone()).filter(|_| labels.len() > 1), Colour::Series(curve))
            }
            () if runs <= MOST_NAMED_RUNS => {
                (Some(self.sweep.describe(point)), Colour::Series(rank))
            }
            () => (
                (rank == 0 || rank + 1 == runs).then(|| self.sweep.describe(point)),
                Colour::Graded(rank as f64 / (runs - 1) as f64),
            ),
        };
        Layer { label, colour, mark: Mark::Line, points }
    }

    fn of_runs(&self) -> Vec<Figure> {
        let (mut flat, mut solid, mut maps) = (Vec::new(), Vec::new(), Vec::new());
        let map = |point, cells, frames| {
            self.figure(Some(point), Content::Map { z: self.plan.axes[2].clone(), cells, frames })
        };
        for (rank, &(point, plan, drawing)) in self.drawn.iter().enumerate() {
            let run = (rank, point);
            match (drawing, &plan.kind) {
                (Drawing::Flat(curves), _) => flat.extend(
                    curves
                        .iter()
                        .enumerate()
                        .map(|(k, points)| self.layer(run, k, &plan.labels, points.clone())),
                ),
                (Drawing::Solid(curves), _) => solid.extend(
                    curves
                        .iter()
                        .enumerate()
                        .map(|(k, points)| self.layer(run, k, &plan.labels, points.clone())),
                ),
                (Drawing::Map(cells, frames), _) if !frames.is_empty() && !cells.y.is_empty() => {
                    maps.push(map(point, cells.clone(), frames.clone()))
                }
                (Drawing::Places(places), Kind::Profiles(slots)) => {
                    let sheet = self.answers.of(point);
                    for (k, values) in slots.iter().map(|&slot| sheet.numbers(slot)).enumerate() {
                        match places.as_slice() {
                            [x] => {
                                flat.push(self.layer(run, k, &plan.labels, self.profile(x, values)))
                            }
                            [x, y] if values.len() == x.len() * y.len() => maps.push(map(
                                point,
                                plane_cells(places),
                                vec![Frame { time: None, values: picture(values, places) }],
                            )),
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
        }
        maps.truncate(MOST_MAPS);
        maps.extend((!flat.is_empty()).then(|| self.figure(None, Content::Plane(flat))));
        maps.extend((!solid.is_empty()).then(|| {
            self.figure(None, Content::Solid { z: self.plan.axes[2].clone(), layers: solid })
        }));
        maps
    }

    fn profile(&self, places: &[f64], values: &[f64]) -> Vec<[f64; 2]> {
        let mut curve = Thinner::series();
        places.iter().zip(values).for_each(|(&x, &y)| curve.push([self.along(0, x), y]));
        curve.finish()
    }

    fn along(&self, axis: usize, value: f64) -> f64 {
        if self.plan.axes[axis].log { value.log10() } else { value }
    }

    fn results(&self, runs: &[Run], place: usize) -> Option<Figure> {
        let pairs =
            |point: usize| match runs[point].prepared.plots.get(place).map(|plan| &plan.kind) {
                Some(Kind::Results(pairs)) => pairs.as_slice(),
                _ => &[],
            };
        if let ([(None, _)], [_, _]) = (pairs(0), self.sweep.dimensions.as_slice()) {
            return Some(self.heat_map(&|point| {
                pairs(point)
                    .first()
                    .map_or(f64::NAN, |&(_, slot)| self.answers.of(point).number(slot))
            }));
        }
        if self.sweep.is_single() {
            return Some(self.of_single_run(pairs(0)));
        }
        let mut layers = Vec::new();
        for line in self.sweep.lines(0).iter().take(super::MOST_DRAWN_RUNS) {
            for (curve, label) in self.plan.labels.iter().enumerate() {
                let (mut points, mut mark) = (Vec::new(), Mark::Line);
                for (point, &(across, up)) in
                    line.iter().filter_map(|&point| Some((point, pairs(point).get(curve)?)))
                {
                    let sheet = self.answers.of(point);
                    let x = across.map_or_else(
                        || self.along(0, self.sweep.value(point, 0)),
                        |slot| sheet.number(slot),
                    );
                    match sheet.reading(up) {
                        Reading::List(items) => {
                            mark = Mark::Dots;
                            points.extend(items.into_iter().map(|y| [x, self.along(1, y)]));
                        }
                        _ => points.push([x, sheet.number(up)]),
                    }
                }
                layers.push(Layer {
                    label: (self.plan.labels.len() > 1).then(|| label.clone()),
                    colour: Colour::Series(curve),
                    mark,
                    points,
                });
            }
        }
        Some(self.figure(None, Content::Plane(layers)))
    }

    /// Results against one another, or else against their numbers.
    fn of_single_run(&self, pairs: &[(Option<Slot>, Slot)]) -> Figure {
        let (sheet, mut points) = (self.answers.of(0), Vec::new());
        for &(across, up) in pairs {
            let values = if let Reading::List(items) = sheet.reading(up) {
                items
            } else {
                vec![sheet.number(up)]
            };
            values.into_iter().for_each(|y| {
                points
                    .push([across.map_or((points.len() + 1) as f64, |slot| sheet.number(slot)), y])
            });
        }
        self.figure(
            None,
            Content::Plane(vec![Layer {
                label: None,
                colour: Colour::Series(0),
                mark: Mark::Points,
                points,
            }]),
        )
    }

    fn heat_map(&self, value: &dyn Fn(usize) -> f64) -> Figure {
        let [across, up] =
            [0, 1].map(|k| self.sweep.dimensions[k].ascending(self.plan.axes[k].log));
        let values = Array2::from_shape_fn((up.len(), across.len()), |(row, column)| {
            value(across[column].1 * up.len() + up[row].1) as f32
        });
        let [x, y] = [across, up].map(|steps| steps.into_iter().map(|(value, _)| value).collect());
        self.figure(
            None,
            Content::Map {
                z: self.plan.axes[2].clone(),
                cells: Cells { x, y },
                frames: vec![Frame { time: None, values }],
            },
        )
    }
}
