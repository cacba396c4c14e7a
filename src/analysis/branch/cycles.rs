//! Follows the cycles born at Hopf points, and those that branch from them in turn.

use std::f64::consts::TAU;

use faer::c64;

use super::{Bifurcation, Branch, CyclePoint, Diagram, End, Event, Omission, hopf};
use crate::analysis::continuation::{Arc, Crossing, Curve, Place, Span, Stepper};
use crate::analysis::cycle::{Chart, Collocation, Flow, Mesh, Stencil, extremes, floquet};
use crate::analysis::dynamics::{Dynamics, Region, distance, largest, shifted};
use crate::analysis::equilibria::{Face, Role};
use crate::analysis::linear::Matrix;
use crate::analysis::spectrum::Spectrum;

const TOLERANCE: f64 = 1e-7;
const MOST_STATES: usize = 24;
const MOST_INTERVALS: usize = 1000;
const MOST_STEPS: usize = 600;
const MOST_BRANCHES: usize = 24;
/// A cascade of doublings has no end, so it is followed to cycles of four times the period.
const MOST_GENERATIONS: usize = 2;
const SAMPLES: usize = 64;

/// Where a branch of cycles begins.
struct Birth {
    charts: Vec<Chart>,
    mesh: Mesh,
    /// The tangent is the direction of the new branch.
    place: Place,
    point: CyclePoint,
    generation: usize,
}

pub fn follow_all(dynamics: &mut dyn Dynamics, region: &Region, span: Span, diagram: &mut Diagram) {
    let points: Vec<Bifurcation> =
        diagram.bifurcations.iter().filter(|b| b.event == Event::Hopf).cloned().collect();
    let Some(first) = points.first() else { return };
    if region.size() > MOST_STATES || !dynamics.lagged(&first.state).is_empty() {
        return diagram.omissions.push(Omission::Cycles);
    }
    let mut waiting: Vec<Birth> =
        points.iter().filter_map(|point| hopf_birth(dynamics, region, span, point)).collect();
    while !waiting.is_empty() {
        if diagram.cycles.len() == MOST_BRANCHES {
            return diagram.omissions.push(Omission::FurtherBranches);
        }
        let birth = waiting.remove(0);
        let orbit = Collocation::new(
            Flow::new(dynamics, birth.charts.clone()),
            birth.mesh.clone(),
            Some(span),
            TOLERANCE,
        );
        let (points, generation) = (vec![birth.point.clone()], birth.generation);
        let mut follower =
            Follower { orbit, region, span, diagram, waiting: &mut waiting, points, generation };
        let end = follower.follow(&birth.place);
        let mut points = follower.points;
        if matches!(end, End::Birth | End::DiesOut(_)) {
            points.extend(take_same_birth(&mut waiting, &points[points.len() - 1], region, span));
        }
        match (points.len(), birth.point.event) {
            (1, Some(event)) if end != End::Range => {
                diagram.omissions.push(Omission::Offshoot(event, birth.point.parameter))
            }
            (1, _) => {}
            _ => diagram.cycles.push(Branch { points, ends: [End::Birth, end] }),
        }
    }
}

/// A branch that ends where another is born is that other, seen from its far end.
fn take_same_birth(
    waiting: &mut Vec<Birth>,
    last: &CyclePoint,
    region: &Region,
    span: Span,
) -> Option<CyclePoint> {
    let gap = |birth: &Birth| {
        (birth.point.parameter - last.parameter).abs() / span.width()
            + (birth.point.period / last.period).ln().abs()
            + 0.1 * distance(&birth.point.max, &last.max, &region.scales(&last.max, 1.0))
    };
    let nearest =
        (0..waiting.len()).min_by(|&a, &b| gap(&waiting[a]).total_cmp(&gap(&waiting[b])))?;
    (gap(&waiting[nearest]) < 0.02).then(|| waiting.remove(nearest).point)
}

fn hopf_birth(
    dynamics: &mut dyn Dynamics,
    region: &Region,
    span: Span,
    point: &Bifurcation,
) -> Option<Birth> {
    let (x, frequency) = (&point.state, point.frequency?);
    dynamics.set_parameter(span.generic());
    let face = Face::interior(dynamics, region).holding(dynamics, region, x);
    dynamics.set_parameter(point.parameter);
    let mut jacobian = Matrix::zero(x.len());
    dynamics.jacobian(0.0, x, &mut jacobian);
    let mode = hopf::mode(&jacobian, frequency)?;
    let is_moved = |i: usize| mode[i].norm() > 1e-9 * region.typical[i] / largest(&region.typical);
    let chart = |i: usize| match face.0[i] {
        Role::Absent if !(0..x.len()).any(|k| face.is_absent(k) && is_moved(k)) => Chart::Absent,
        Role::PerHead if x[i] > 0.0 => Chart::Log,
        _ => Chart::Linear(x[i].abs().max(if region.lower[i] < 0.0 || x[i] == 0.0 {
            0.3 * region.typical[i]
        } else {
            0.0
        })),
    };
    let (charts, mesh): (Vec<Chart>, _) = ((0..x.len()).map(chart).collect(), Mesh::even(x.len()));
    let level =
        mesh.sample(|_| charts.iter().zip(x).map(|(chart, &x)| chart.coordinate(x)).collect());
    let wave = mesh.sample(|phase| {
        let swing = |i: usize| (mode[i] * c64::cis(TAU * phase)).re / charts[i].stretch(x[i]);
        (0..x.len()).map(|i| if charts[i] == Chart::Absent { 0.0 } else { swing(i) }).collect()
    });
    let (parameter, period) = (point.parameter, TAU / frequency);
    let place = Place {
        z: [level, vec![period.ln(), parameter]].concat(),
        tangent: [wave, vec![0.0; 2]].concat(),
    };
    let (min, max, samples) = (x.clone(), x.clone(), vec![x.clone()]);
    let point = CyclePoint {
        parameter,
        period,
        is_stable: false,
        min,
        max,
        samples,
        event: Some(Event::Hopf),
    };
    Some(Birth { charts, mesh, place, point, generation: 0 })
}

struct Follower<'a, 'b> {
    orbit: Collocation<'a>,
    region: &'b Region,
    span: Span,
    diagram: &'b mut Diagram,
    waiting: &'b mut Vec<Birth>,
    points: Vec<CyclePoint>,
    generation: usize,
}

impl Follower<'_, '_> {
    fn follow(&mut self, birth: &Place) -> End {
        let Some(first) = self.hop(birth) else { return End::Stalled };
        if self.span.clamp(first.parameter()) != first.parameter() {
            return End::Range;
        }
        let mut stepper = Stepper { length: 0.01, longest: 0.1, turn: 0.35, span: Some(self.span) };
        let mut amplitudes = vec![self.orbit.amplitude(&first.z)];
        let mut here = match self.arrive(first) {
            Ok(arrival) => arrival,
            Err(end) => return end,
        };
        for _ in 0..MOST_STEPS {
            here = match self.extend(&mut stepper, &here.0, &here.1) {
                Ok(arrival) => arrival,
                Err(end) => return end,
            };
            let amplitude = self.orbit.amplitude(&here.0.z);
            if amplitude < amplitudes[amplitudes.len() - 1] {
                if amplitude < amplitudes[0].min(0.01) {
                    return End::Birth;
                }
                stepper.length = stepper.length.min(0.6 * amplitude);
            }
            amplitudes.push(amplitude);
        }
        End::TooLong
    }

    fn hop(&mut self, birth: &Place) -> Option<Place> {
        let metric = self.orbit.metric(&birth.z);
        let direction = metric.unit(&birth.tangent);
        [1e-2, 1e-3, 1e-4].into_iter().find_map(|length| {
            let place = self
                .orbit
                .correct(shifted(&birth.z, length, &direction), &metric.normal(&direction))?;
            (metric.distance(&place.z, &birth.z) < 2.0 * length).then_some(place)
        })
    }

    fn extend(
        &mut self,
        stepper: &mut Stepper,
        from: &Place,
        before: &Spectrum,
    ) -> Result<(Place, Spectrum), End> {
        if self.span.is_left_at(from) {
            return Err(End::Range);
        }
        let arc = loop {
            let arc = stepper.step(&mut self.orbit, from).ok_or(End::Stalled)?;
            // The mesh must still suit the far end, or the points between would be inaccurate.
            if largest(&self.orbit.errors(&arc.to.z)) < 300.0 || arc.length < 1e-5 {
                break arc;
            }
            stepper.length = arc.length / 2.5;
        };
        let after = self.orbit.spectrum(&arc.to.z).map_err(End::Undecided)?;
        stepper.heed(&arc, [before, &after]);
        for crossing in arc.crossings(&mut self.orbit, [before, &after]) {
            self.record(&arc, crossing);
        }
        self.push(&arc.to.z, &after, None)?;
        if let Some(end) = self.dying_state(&arc.to.z).or_else(|| self.divergence(&arc)) {
            return Err(end);
        }
        match self.span.is_left_at(&arc.to) {
            true => Err(End::Range),
            false => Ok((self.orbit.resolve(arc.to, MOST_INTERVALS).ok_or(End::TooSharp)?, after)),
        }
    }

    fn arrive(&mut self, place: Place) -> Result<(Place, Spectrum), End> {
        let place = self.orbit.resolve(place, MOST_INTERVALS).ok_or(End::TooSharp)?;
        let spectrum = self.orbit.spectrum(&place.z).map_err(End::Undecided)?;
        self.push(&place.z, &spectrum, None)?;
        Ok((place, spectrum))
    }

    fn point(&self, z: &[f64], is_stable: bool, event: Option<Event>) -> CyclePoint {
        let samples = (0..SAMPLES).map(|k| {
            self.orbit.state(z, self.orbit.mesh.node_phase(k * self.orbit.mesh.nodes() / SAMPLES))
        });
        let [min, max] =
            [-1.0, 1.0].map(|sign| extremes(&self.orbit.mesh, &self.orbit.flow.charts, z, sign));
        CyclePoint {
            parameter: z[z.len() - 1],
            period: Collocation::period(z),
            is_stable,
            min,
            max,
            samples: samples.collect(),
            event,
        }
    }

    /// Adds a cycle, unless it leaves a search range. It may dip below zero: it is then a solution
    /// that runs really follow.
    fn push(&mut self, z: &[f64], spectrum: &Spectrum, event: Option<Event>) -> Result<(), End> {
        let point = self.point(z, event.is_none() && spectrum.is_stable(), event);
        let is_outside = |&i: &usize| {
            let (lower, upper) = (self.region.lower[i], self.region.upper[i]);
            (lower != 0.0 && point.min[i] < lower) || point.max[i] > upper
        };
        let outside = (0..self.region.size()).find(is_outside);
        outside.map_or(Ok(()), |state| Err(End::Bound(state))).map(|()| self.points.push(point))
    }

    fn dying_state(&mut self, z: &[f64]) -> Option<End> {
        let mut logged =
            (0..self.region.size()).filter(|&i| self.orbit.flow.charts[i] == Chart::Log);
        let highs: Vec<f64> =
            (0..self.region.size()).map(|i| self.orbit.mesh.node_range(z, i).1).collect();
        let dying = logged.find(|&i| highs[i] < self.orbit.peaks[i] - 14.0);
        self.orbit.peaks.iter_mut().zip(highs).for_each(|(peak, high)| *peak = peak.max(high));
        dying.map(End::DiesOut)
    }

    /// The period diverges if it goes on growing while the parameter stands still and the cycle
    /// all but stops at an equilibrium.
    fn divergence(&mut self, arc: &Arc) -> Option<End> {
        let last = &self.points[self.points.len() - 1];
        let earlier = self.points.iter().rev().find(|point| point.period < last.period / 1.3)?;
        let has_settled = (last.parameter - earlier.parameter).abs() < 1e-6 * self.span.width();
        let slopes = self.orbit.mesh.slopes(&arc.to.z);
        let speed = |node: usize| {
            let n = self.region.size();
            let each = self.orbit.flow.charts.iter().enumerate().map(|(i, chart)| {
                slopes[node * n + i] * chart.stretch(chart.state(arc.to.z[node * n + i]))
                    / (last.max[i] - last.min[i])
            });
            each.fold(0.0, |fastest: f64, speed| fastest.max(speed.abs()))
        };
        let lingers = (0..self.orbit.mesh.nodes()).any(|node| speed(node) < 0.02);
        ((has_settled && lingers) || last.period > 1e4 * self.points[0].period)
            .then_some(End::PeriodDiverges)
    }

    fn record(&mut self, arc: &Arc, crossing: Crossing) {
        let Crossing { place, spectrum, mode, is_smooth, tolerance } = crossing;
        let invader = floquet::multipliers(&mut self.orbit, &place.z).ok().and_then(|all| {
            all.invaders.into_iter().find(|block| block.spectrum.growth(0).abs() <= tolerance)
        });
        let event = match spectrum.values[mode] {
            _ if spectrum.is_complex(mode) => Event::Torus,
            value if value.re < 0.0 => Event::PeriodDoubling,
            _ if invader.is_none()
                && (arc.turns_at(&place) || arc.parameter_slope(&place).abs() < 1e-4) =>
            {
                Event::CycleFold
            }
            _ => Event::CycleBranchPoint,
        };
        let (parameter, period) = (place.parameter(), Collocation::period(&place.z));
        let is_same = |known: &Bifurcation| {
            let same_period = known.period.is_some_and(|other| (other / period - 1.0).abs() < 1e-5);
            known.event == event
                && same_period
                && (known.parameter - parameter).abs() < 1e-6 * self.span.width()
        };
        let is_known = self.diagram.bifurcations.iter().any(is_same);
        if !is_smooth || self.push(&place.z, &spectrum, Some(event)).is_err() || is_known {
            return;
        }
        let frequency = (event == Event::Torus).then(|| spectrum.values[mode].arg().abs() / period);
        let state = self.orbit.state(&place.z, 0.0);
        self.diagram.bifurcations.push(Bifurcation {
            event,
            parameter,
            state,
            frequency,
            period: Some(period),
            criticality: None,
        });
        let birth = match (event, invader) {
            _ if self.generation == MOST_GENERATIONS => None,
            (Event::CycleBranchPoint, Some(block)) => self.invasion(&place, &block.states),
            (Event::CycleBranchPoint, None) => self.offshoot(&place, 1),
            (Event::PeriodDoubling, None) => self.offshoot(&place, 2),
            _ => None,
        };
        self.waiting.extend(birth);
    }

    /// The birth of the branch that crosses this one, taken `turns` times round.
    fn offshoot(&mut self, place: &Place, turns: usize) -> Option<Birth> {
        let own = self.orbit.mesh.clone();
        let later = (0..turns).flat_map(|turn| {
            own.edges[1..].iter().map(move |edge| (turn as f64 + edge) / turns as f64)
        });
        let mesh = Mesh { states: own.states, edges: [0.0].into_iter().chain(later).collect() };
        let repeated = |z: &[f64]| [&z[..z.len() - 2].repeat(turns), &z[z.len() - 2..]].concat();
        let mut z = repeated(&place.z);
        z[mesh.nodes() * mesh.states] += (turns as f64).ln();
        self.orbit.mesh = mesh;
        let tangent =
            self.orbit.sideways(&Place { z: z.clone(), tangent: repeated(&place.tangent) });
        let mesh = std::mem::replace(&mut self.orbit.mesh, own);
        let mut point = self.points.last()?.clone();
        point.period *= turns as f64;
        let charts = self.orbit.flow.charts.clone();
        Some(Birth {
            charts,
            mesh,
            place: Place { z, tangent: tangent? },
            point,
            generation: self.generation + 1,
        })
    }

    /// The birth of the cycles that a lone absent species joins.
    fn invasion(&mut self, place: &Place, states: &[usize]) -> Option<Birth> {
        let (&[state], mesh) = (states, self.orbit.mesh.clone()) else { return None };
        let point = self.points.last()?.clone();
        let met = |branch: &Branch<CyclePoint>| {
            let gap = branch.points[branch.points.len() - 1].parameter - point.parameter;
            branch.ends[1] == End::DiesOut(state) && gap.abs() < 1e-3 * self.span.width()
        };
        if self.diagram.cycles.iter().any(met) {
            return None;
        }
        let mut logs = vec![0.0];
        for (interval, at, share) in mesh.midpoints() {
            self.orbit.visit(&place.z, interval, &Stencil::new(at), true);
            logs.push(
                logs[logs.len() - 1]
                    + share * point.period * self.orbit.flow.jacobian[state][state],
            );
        }
        let level =
            (1e-5 * self.region.typical[state]).ln() - logs.iter().fold(0.0, |a: f64, &b| a.max(b));
        let (mut z, mut tangent) = (place.z.clone(), vec![0.0; place.z.len()]);
        for node in 0..mesh.nodes() {
            (z[node * mesh.states + state], tangent[node * mesh.states + state]) =
                (level + logs[node], 1.0);
        }
        let mut charts = self.orbit.flow.charts.clone();
        charts[state] = Chart::Log;
        Some(Birth {
            charts,
            mesh,
            place: Place { z, tangent },
            point,
            generation: self.generation,
        })
    }
}
