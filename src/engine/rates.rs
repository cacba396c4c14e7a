//! The compiled equations, as the integrators see them.

use std::sync::Arc;

use super::control::Control;
use super::state::Setting;
use super::{Bound, Compiled, Formula};
use crate::graph::Buffer;
use crate::solve::{Method, Pattern, Step, System, Tableau, Workload, copy};

/// One run's own copies of the programs for its rates.
pub(super) struct Routines {
    rates: Bound,
    jacobian: Bound,
    pub magnitudes: Bound,
    whole_step: Option<(Method, Option<Bound>)>,
    /// The pattern of the plain form and of the guarded one.
    patterns: [Option<Arc<Pattern>>; 2],
    work: Vec<f64>,
    pub calls: u64,
    /// Whether to try again, with densities that a stage took below zero set to zero, when the rates
    /// are not numbers. That is how a root or a fractional power meets an empty population.
    pub clips: bool,
}

impl Routines {
    pub fn new(compiled: &Compiled) -> Self {
        let [rates, jacobian, magnitudes] =
            [&compiled.rates, &compiled.jacobian, &compiled.magnitudes]
                .map(|formula| formula.bind());
        Self {
            rates,
            jacobian,
            magnitudes,
            whole_step: None,
            patterns: [None, None],
            work: Vec::new(),
            calls: 0,
            clips: false,
        }
    }

    /// The compiled step of a method, if the system has one.
    #[inline]
    pub fn whole_step(&mut self, setting: &Setting, method: Method) -> Option<&mut Bound> {
        if self.whole_step.as_ref().is_none_or(|(known, _)| *known != method) {
            self.whole_step =
                Some((method, setting.compiled.whole_step(method).map(Formula::bind)));
            self.work.resize(setting.signs.len() + 1, 0.0);
        }
        self.whole_step.as_mut()?.1.as_mut()
    }

    #[inline]
    pub fn rates(&mut self, setting: &Setting, t: f64, carried: &[f64], out: &mut [f64]) {
        self.calls += 1;
        self.rates.run(&setting.moment(&[t], carried), out);
    }
}

pub(super) struct Rates<'a> {
    pub setting: &'a Setting,
    pub control: &'a Control,
    pub routines: &'a mut Routines,
}

impl System for Rates<'_> {
    fn size(&self) -> usize {
        self.setting.signs.len()
    }

    fn rates(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        self.routines.rates(self.setting, t, y, out);
        if self.routines.clips && out.iter().any(|rate| !rate.is_finite()) {
            self.routines.rates(self.setting, t, &self.control.clipped(y), out);
            self.control.hold_zeros(out);
        }
    }

    fn depends_on_time(&self) -> bool {
        self.setting.compiled.depends_on_time
    }

    fn pattern(&mut self) -> Arc<Pattern> {
        let moment = self.setting.moment(&[], &[]);
        let find = || self.setting.compiled.pattern(&self.setting.parameters, moment.may_be_log);
        Arc::clone(
            self.routines.patterns[usize::from(self.setting.is_guarded)].get_or_insert_with(find),
        )
    }

    fn jacobian(&mut self, t: f64, y: &[f64], entries: &mut [f64]) {
        self.routines.jacobian.run(&self.setting.moment(&[t], y), entries);
    }

    fn workload(&self) -> Workload {
        let (compiled, mut cells) = (&self.setting.compiled, [1, 1]);
        cells
            .iter_mut()
            .zip(&compiled.equations.space.axes)
            .for_each(|(cells, axis)| *cells = axis.cells);
        Workload { operations: compiled.rates_size().0, cells }
    }

    fn whole_step(
        &mut self,
        method: Method,
        step: &Step<'_>,
        stages: &mut [f64],
        next: &mut [f64],
    ) -> Option<f64> {
        let (routines, tableau) = (&mut *self.routines, method.tableau()?);
        if routines.clips || routines.whole_step(self.setting, method).is_none() {
            return None;
        }
        let Routines { whole_step: Some((_, Some(formula))), work, calls, .. } = routines else {
            return None;
        };
        let times;
        let input = if self.setting.compiled.depends_on_time {
            times = step_input(step, tableau);
            &times
        } else {
            std::slice::from_ref(&step.h)
        };
        let mut moment = self.setting.moment(input, step.y);
        moment.inputs.buffers[Buffer::AbsoluteTolerance as usize] = &step.tolerance.absolute;
        moment.inputs.buffers[Buffer::RelativeTolerance as usize] = &step.tolerance.relative;
        formula.routine(&moment).run_with_stages(&moment.inputs, work, stages);
        *calls += tableau.a.len() as u64 - 1;
        copy(work, next);
        Some(work[next.len()])
    }
}

/// What a whole step reads: its length, then the time of each stage from the second.
#[inline]
pub(super) fn step_input(step: &Step<'_>, tableau: &Tableau) -> [f64; 16] {
    let mut input = [step.h; 16];
    input.iter_mut().zip(tableau.c).skip(1).for_each(|(time, &c)| *time = step.stage_time(c));
    input
}
