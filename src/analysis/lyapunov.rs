//! The largest Lyapunov exponent: how fast a small disturbance of a run grows.
//!
//! The disturbance is carried along each stretch of the run by the linearised equations. Each of its
//! parts has a scale of its own, held as a logarithm, so that it neither overflows nor loses a
//! species that passes through a deep trough. The exponent is the slope of the straight line that
//! best fits the log of its size, which swings within a cycle hardly disturb.

use std::sync::Arc;

use super::dynamics::{Dynamics, largest, scatter};
use super::model::Model;
use crate::engine::Solution;
use crate::graph::{Buffer, Part};
use crate::signal::{Reading, Shape, Stretch};
use crate::solve::{History, Integrator, Pattern, Segment, Step, System, Tolerance, Workload};

const TOLERANCE: f64 = 1e-6;
/// The log of the size below which a species' effects are in proportion to it.
const RAREST_LOG: f64 = -230.0;

pub struct Disturbance {
    tangent: Tangent,
    integrator: Integrator,
    tolerance: Tolerance,
    /// The parts, in units of their scales.
    parts: Vec<f64>,
    step: f64,
    /// The time since which growth counts.
    from: f64,
    /// The integrals of 1, t, t², y and ty, for the log y of the size at a time t after `from`.
    sums: [f64; 5],
    /// The last time seen, and the log of the size then.
    last: Option<(f64, f64)>,
    failure: Option<&'static str>,
}

/// The linearised equations along a run.
struct Tangent {
    model: Model<'static>,
    /// The greatest size that each species has had.
    peaks: Vec<f64>,
    fastest: Vec<f64>,
    /// The log of each part's scale at `since`, and then how fast each log changes.
    scales: Arc<[f64]>,
    since: f64,
    /// The log of the whole disturbance's size at `since`.
    level: f64,
    /// The log of each state's size, and whether it is carried so.
    logs: Vec<(f64, bool)>,
    lags: Vec<f64>,
    past: History,
    cursor: usize,
}

impl Disturbance {
    pub fn new(model: Model<'static>, from: f64) -> Self {
        let size = model.kernels.size;
        let tangent = Tangent {
            model,
            peaks: vec![0.0; size],
            fastest: vec![0.0; size],
            scales: vec![0.0; 2 * size].into(),
            since: 0.0,
            level: 0.0,
            logs: vec![(0.0, false); size],
            lags: Vec::new(),
            past: History::default(),
            cursor: 0,
        };
        Self {
            tangent,
            integrator: Integrator::new(size, None, TOLERANCE),
            tolerance: Tolerance {
                absolute: vec![0.1 * TOLERANCE; size],
                relative: vec![TOLERANCE; size],
            },
            parts: Vec::new(),
            step: f64::INFINITY,
            from,
            sums: [0.0; 5],
            last: None,
            failure: None,
        }
    }

    pub fn follow(&mut self, solution: &mut dyn Solution, stretch: Stretch) {
        if self.failure.is_some() {
            return;
        }
        if self.parts.is_empty() {
            self.begin(solution, stretch.from);
        }
        match stretch.shape {
            Shape::Generation => self.iterate(solution, stretch.from),
            _ if stretch.to > stretch.from => {
                self.failure = self.integrate(solution, stretch).err()
            }
            _ => {}
        }
    }

    pub fn reading(&self) -> Reading {
        let [count, t, tt, y, ty] = self.sums;
        match (count * ty - t * y) / (count * tt - t * t) {
            _ if let Some(reason) = self.failure => Reading::Missing(reason.to_owned()),
            slope if slope.is_finite() => Reading::Number(slope),
            _ => Reading::Missing("no time is left to measure over".to_owned()),
        }
    }

    fn begin(&mut self, solution: &mut dyn Solution, t: f64) {
        let size = self.tangent.peaks.len();
        self.tangent.read(solution, t);
        self.tangent.note_peaks();
        self.parts = (0..size).map(|i| 0.5 + scatter(i, 0)).collect();
        self.tangent.scales =
            (0..size).map(|i| self.tangent.unit(i)).chain(vec![0.0; size]).collect();
        self.tangent.since = t;
        self.remember(t, t);
    }

    /// Records the disturbance as constant between two times.
    fn remember(&mut self, start: f64, end: f64) {
        let segment = Segment {
            start,
            length: 1.0,
            size: self.parts.len(),
            coefficients: self.parts.clone(),
        };
        self.tangent.keep(&segment, end);
    }

    fn iterate(&mut self, solution: &mut dyn Solution, t: f64) {
        self.tangent.read(solution, t);
        self.tangent.note_peaks();
        let size = self.parts.len();
        let logs: Vec<f64> =
            (0..size).map(|i| self.parts[i].abs().ln() + self.tangent.scales[i]).collect();
        self.tangent.level =
            (0..size).map(|i| logs[i] - self.tangent.unit(i)).fold(f64::NEG_INFINITY, f64::max);
        if self.tangent.level == f64::NEG_INFINITY && !self.tangent.model.kernels.has_past() {
            self.failure =
                Some("every disturbance vanishes at once, so the exponent is minus infinity");
            return;
        }
        self.tangent.level = self.tangent.level.max(self.last.map_or(0.0, |last| last.1) - 200.0);
        self.note_level(t);
        self.remember(t, t + 1.0);
        let (mut next, mut growth) = (vec![0.0; size], vec![0.0; size]);
        self.tangent.apply(t, &self.parts, &mut next, &mut growth);
        let mut scales = vec![0.0; 2 * size];
        for i in 0..size {
            // Both terms are in units of `exp(scales[i])`.
            let part = next[i] + growth[i] * self.parts[i];
            let (log, floor) = (part.abs().ln() + self.tangent.scales[i], self.tangent.floor(i));
            scales[i] = log.max(floor);
            self.parts[i] = if part == 0.0 { 0.0 } else { (log - scales[i]).exp().copysign(part) };
        }
        self.tangent.scales = scales.into();
        if !largest(&self.parts).is_finite() {
            self.failure = Some("the map has no finite derivative somewhere along the run");
        }
    }

    fn integrate(
        &mut self,
        solution: &mut dyn Solution,
        stretch: Stretch,
    ) -> Result<(), &'static str> {
        if self.tangent.model.kernels.may_jump && self.tangent.jumps(solution, stretch) {
            return Err(
                "the rates jump where the state crosses a threshold; smooth the switch, as with `tanh`",
            );
        }
        let (mut t, mut segment) = (stretch.from, Segment::default());
        let mut is_stale = true;
        while t < stretch.to {
            if is_stale {
                self.rescale(solution, t, stretch.to);
            }
            let lags = self.tangent.lags.iter().filter(|&&lag| lag > 0.0);
            let reach = lags
                .clone()
                .fold(f64::INFINITY, |a, &b| a.min(b))
                .max(lags.fold(0.0, |a: f64, &b| a.max(b)) / 50.0);
            let h = self.step.min(reach).min(stretch.to - t);
            let end = if h == stretch.to - t { stretch.to } else { t + h };
            let margin = (1e-9 * h).max(4.0 * f64::EPSILON * t.abs()).min(h / 2.0);
            let step = Step {
                t,
                h,
                y: &self.parts,
                smooth_between: (t + margin, end - margin),
                tolerance: &self.tolerance,
            };
            let mut system = Along { tangent: &mut self.tangent, solution };
            let error = self.integrator.attempt(&mut system, &step);
            is_stale = false;
            if error.is_nan() || error > 1.0 {
                self.step = self.integrator.reject(h, error);
                if t + self.step / 4.0 == t || self.step < 1e-14 * (stretch.to - stretch.from) {
                    return Err("the rates have no finite derivative somewhere along the run");
                }
                continue;
            }
            if system.tangent.model.kernels.has_past() {
                self.integrator.dense(&mut system, &step, &mut segment);
                system.tangent.keep(&segment, end);
            }
            let proposed = self.integrator.accept(&mut system, &step, error);
            self.step =
                if h < self.step && error < 0.5 { self.step.max(proposed) } else { proposed };
            self.parts.copy_from_slice(self.integrator.next());
            t = end;
            is_stale = !(0.1..10.0).contains(&largest(&self.parts))
                || self.tangent.logs.iter().any(|log| log.1);
        }
        Ok(())
    }

    /// Chooses scales for the time up to `end`, in which the largest part is about 1.
    fn rescale(&mut self, solution: &mut dyn Solution, t: f64, end: f64) {
        let (tangent, size) = (&mut self.tangent, self.parts.len());
        let logs: Vec<f64> =
            (0..size).map(|i| self.parts[i].abs().ln() + tangent.scale(i, t)).collect();
        let ahead = (t + self.step).min(end);
        tangent.read(solution, ahead);
        tangent.note_peaks();
        let later = tangent.logs.clone();
        tangent.read(solution, t);
        let level = (0..size).map(|i| logs[i] - tangent.unit(i)).fold(f64::NEG_INFINITY, f64::max);
        tangent.level = level;
        let mut scales = vec![0.0; 2 * size];
        for i in 0..size {
            scales[i] = logs[i].max(tangent.floor(i));
            let slope = (later[i].0 - tangent.logs[i].0) / (ahead - t);
            scales[size + i] = if later[i].1 && slope.is_finite() { slope } else { 0.0 };
            self.parts[i] = (logs[i] - scales[i]).exp().copysign(self.parts[i]);
        }
        (tangent.scales, tangent.since) = (scales.into(), t);
        self.integrator.restart();
        self.note_level(t);
    }

    /// Adds the straight piece from the last level to the present one.
    fn note_level(&mut self, t: f64) {
        let level = self.tangent.level;
        let Some((before, earlier)) = self.last.replace((t, level)).filter(|_| t > self.from)
        else {
            return;
        };
        let start = before.max(self.from);
        let (length, slope) = (t - start, (level - earlier) / (t - before));
        for (share, weight) in
            [(0.0, 1.0), (0.5, 4.0), (1.0, 1.0)].into_iter().filter(|_| length > 0.0)
        {
            let (time, y) =
                (start + share * length - self.from, level - slope * length * (1.0 - share));
            let terms = [1.0, time, time * time, y, time * y];
            self.sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * length * term);
        }
    }
}

impl Tangent {
    /// Gives the model the state and its past at a time.
    fn read(&mut self, solution: &mut dyn Solution, t: f64) {
        let size = self.peaks.len();
        solution.at(t, &mut |moment| {
            let (carried, signs) =
                (moment.inputs.get(Buffer::State), moment.inputs.get(Buffer::Sign));
            for (i, (x, log)) in self.model.extended().iter_mut().zip(&mut self.logs).enumerate() {
                *x = if signs[i] == 0.0 {
                    carried[i]
                } else {
                    signs[i] * carried[i].max(RAREST_LOG).exp()
                };
                *log = (carried[i], signs[i] != 0.0);
            }
            if self.model.kernels.has_past() {
                let present = self.model.extended()[..size].to_vec();
                self.lags = self.model.lags(t, &present);
                for (slot, lag) in
                    self.model.extended().chunks_exact_mut(size).skip(1).zip(&self.lags)
                {
                    slot.iter_mut()
                        .enumerate()
                        .for_each(|(i, x)| *x = moment.inputs.read_past(Part::Value, i, t - lag));
                }
            }
        });
    }

    fn note_peaks(&mut self) {
        let kernels = Arc::clone(&self.model.kernels);
        for cells in &kernels.species {
            let peak = self.peaks[cells.start].max(largest(&self.model.extended()[cells.clone()]));
            self.peaks[cells.clone()].fill(peak);
        }
    }

    /// The log of the size in which a species' part counts toward the whole.
    fn unit(&self, i: usize) -> f64 {
        if self.peaks[i] > 0.0 { self.peaks[i].ln() } else { 0.0 }
    }

    /// The log of the least scale of a part: its share of the whole, in proportion to its species.
    fn floor(&mut self, i: usize) -> f64 {
        let is_field = self.model.kernels.species.len() < self.peaks.len();
        let own = match self.logs[i] {
            (log, true) => log,
            (x, false) if x > 0.0 && !is_field => x.ln().max(self.unit(i) - 70.0),
            _ => self.unit(i),
        };
        self.level + own
    }

    fn scale(&self, i: usize, t: f64) -> f64 {
        self.scales[i] + self.scales[self.peaks.len() + i] * (t - self.since)
    }

    fn keep(&mut self, segment: &Segment, end: f64) {
        if self.model.kernels.has_past() {
            let tag = self.scales.iter().copied().chain([self.since]).collect();
            self.past.push(segment, end, Some(tag));
            self.past.drop_before(segment.start - 2.0 * largest(&self.lags));
        }
    }

    /// The factors that turn each part into units of the whole, and each row's result back.
    fn conversions(&self, t: f64) -> Vec<(f64, f64)> {
        let of_part = |i: usize| {
            let scale = self.scale(i, t) - self.level;
            match self.logs[i] {
                (log, true) if log < RAREST_LOG => (scale.exp(), (log - RAREST_LOG - scale).exp()),
                _ => (scale.exp(), (-scale).exp()),
            }
        };
        (0..self.peaks.len()).map(of_part).collect()
    }

    /// The Jacobian times the disturbance, in two terms: what others do to each part, and the
    /// factor by which it acts on itself.
    fn apply(&mut self, t: f64, parts: &[f64], others: &mut [f64], own: &mut [f64]) {
        let (size, conversions) = (parts.len(), self.conversions(t));
        let mut whole: Vec<f64> =
            parts.iter().zip(&conversions).map(|(part, (up, _))| part * up).collect();
        for lag in &self.lags {
            let Some(piece) = self.past.find(t - lag, &mut self.cursor) else { continue };
            let (time, tag) =
                ((t - lag).max(piece.segment.start), piece.tag.as_deref().unwrap_or_default());
            let scale = |i: usize| tag[i] + tag[size + i] * (time - tag[2 * size]) - self.level;
            whole.extend((0..size).map(|i| piece.segment.value(i, time) * scale(i).exp()));
        }
        others.fill(0.0);
        own.fill(0.0);
        self.model.derivatives(t, |i, j, value| {
            if i == j { own[i] += value } else { others[i] += value * whole[j] }
        });
        others.iter_mut().zip(conversions).for_each(|(sum, (_, down))| *sum *= down);
    }

    /// Whether the rates change over a stretch by far more than their derivatives explain.
    fn jumps(&mut self, solution: &mut dyn Solution, stretch: Stretch) -> bool {
        let (size, middle) = (self.peaks.len(), (stretch.from + stretch.to) / 2.0);
        let [before, after] = [stretch.from, stretch.to].map(|t| {
            self.read(solution, t);
            let (mut rates, mut slopes) = (vec![0.0; size], Vec::new());
            self.model.right_sides(middle, &mut rates);
            self.model.derivatives(middle, |i, j, value| slopes.push((i, j, value.abs())));
            (self.model.extended().to_vec(), rates, slopes)
        });
        let mut explained = vec![0.0; size];
        for &(i, j, slope) in before.2.iter().chain(&after.2) {
            explained[i] += slope * (after.0[j] - before.0[j]).abs();
        }
        self.fastest
            .iter_mut()
            .zip(&after.1)
            .for_each(|(fastest, rate)| *fastest = fastest.max(rate.abs()));
        (0..size).any(|i| {
            (after.1[i] - before.1[i]).abs() > 100.0 * explained[i] + 1e-3 * self.fastest[i]
        })
    }
}

struct Along<'a> {
    tangent: &'a mut Tangent,
    solution: &'a mut dyn Solution,
}

impl System for Along<'_> {
    fn size(&self) -> usize {
        self.tangent.peaks.len()
    }

    fn rates(&mut self, t: f64, parts: &[f64], out: &mut [f64]) {
        let mut own = vec![0.0; parts.len()];
        self.tangent.read(self.solution, t);
        self.tangent.apply(t, parts, out, &mut own);
        for (i, out) in out.iter_mut().enumerate() {
            *out += (own[i] - self.tangent.scales[parts.len() + i]) * parts[i];
        }
    }

    fn depends_on_time(&self) -> bool {
        true
    }

    fn pattern(&mut self) -> Arc<Pattern> {
        let size = self.size();
        let mut places: Vec<(u32, u32)> = (0..size as u32).map(|i| (i, i)).collect();
        self.tangent.model.derivatives(self.tangent.since, |i, j, _| {
            places.extend((j < size).then_some((i as u32, j as u32)))
        });
        Arc::new(Pattern::new(size, 0, places))
    }

    fn jacobian(&mut self, t: f64, parts: &[f64], entries: &mut [f64]) {
        let size = parts.len();
        self.tangent.read(self.solution, t);
        let conversions = self.tangent.conversions(t);
        let mut values: Vec<f64> = self.tangent.scales[size..].iter().map(|slope| -slope).collect();
        self.tangent.model.derivatives(t, |i, j, value| {
            values.extend(
                (j < size).then(|| {
                    if i == j { value } else { value * conversions[j].0 * conversions[i].1 }
                }),
            );
        });
        entries.copy_from_slice(&values);
    }

    fn workload(&self) -> Workload {
        let mut cells = [1, 1];
        let axes = &self.tangent.model.kernels.compiled.equations.space.axes;
        cells.iter_mut().zip(axes).for_each(|(cells, axis)| *cells = axis.cells);
        Workload { operations: 60.0 * self.size() as f64, cells }
    }
}
