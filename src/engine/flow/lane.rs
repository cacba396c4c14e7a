//! The ordinary steps of a run, taken in one lane of a vector. Each does exactly what `step` and
//! `commit` would, and whatever is not ordinary is left to them.

use super::Flow;
use crate::engine::rates::step_input;
use crate::graph::Buffer;
use crate::jit::{Lanes, Routine};
use crate::solve::Step;

impl Flow {
    /// The compiled step, its parameters, and how many times in a row it may be taken in a lane from here.
    pub fn lend(&mut self) -> Option<(&Routine, &[f64], u32)> {
        let (setting, steps) = (&self.state.setting, self.integrator.steps_to_lend());
        let is_plain = !(setting.is_guarded || self.was_guarded || self.control.is_raised);
        if !is_plain || steps == 0 || self.kinks > 0 || self.h.is_none() {
            return None;
        }
        let formula = self.routines.whole_step(setting, self.integrator.method())?;
        Some((formula.routine(&setting.moment(&[], &[])), &setting.parameters, steps))
    }

    pub fn enter_lane(&self, lanes: &mut Lanes, lane: usize) {
        lanes.set(Buffer::State, lane, &self.state.carried);
        lanes.set(Buffer::Stages, lane, self.integrator.rates_at_start());
        lanes.set(Buffer::AbsoluteTolerance, lane, &self.control.tolerance.absolute);
        lanes.set(Buffer::RelativeTolerance, lane, &self.control.tolerance.relative);
    }

    pub fn leave_lane(&mut self, lanes: &Lanes, lane: usize) {
        lanes.get(Buffer::State, lane, &mut self.state.carried);
        lanes.get(Buffer::Stages, lane, self.integrator.rates_after_lending());
    }

    /// Sets up the next attempt. False if it would reach `stop` or `until`.
    #[inline]
    pub fn aim_lane(&mut self, lanes: &mut Lanes, lane: usize, stop: f64, until: f64) -> bool {
        self.aim(self.h.unwrap_or(0.0), stop);
        let (t, h, smooth_between) = (self.state.t, self.trial.h, self.trial.smooth_between);
        match self.integrator.method().tableau() {
            Some(tableau) if self.state.setting.compiled.depends_on_time => {
                let step =
                    Step { t, h, y: &[], smooth_between, tolerance: &self.control.tolerance };
                lanes.set(Buffer::Input, lane, &step_input(&step, tableau));
            }
            _ => lanes.set(Buffer::Input, lane, &[h]),
        }
        self.trial.end < stop && self.trial.end < until
    }

    /// The attempt's error, given what the compiled step made of it.
    #[inline]
    pub fn error_in_lane(&self, at_end: f64) -> f64 {
        self.integrator.error_within(at_end)
    }

    /// The attempt passed, and its end calls for no change to any state's control.
    #[inline]
    pub fn pass_in_lane(&mut self, error: f64, calls: u64) {
        let proposed = self.integrator.accept_lent(self.trial.h, error);
        self.go_on_with(proposed);
        (self.state.t, self.steps, self.failures) = (self.trial.end, self.steps + 1, 0);
        self.routines.calls += calls;
    }

    /// The attempt did not pass. False if that takes more than a shorter step.
    pub fn fail_in_lane(&mut self, lanes: &Lanes, lane: usize, error: f64, calls: u64) -> bool {
        lanes.get(Buffer::State, lane, &mut self.state.carried);
        let is_ordinary = error.is_finite()
            && self.failures == 0
            && self.trial.h > 10.0 * self.shortest_step()
            && !self.control.may_be_noise(&self.state.carried);
        if is_ordinary {
            self.h = Some(self.integrator.reject_lent(self.trial.h, error));
            (self.rejected, self.failures) = (self.rejected + 1, 1);
            self.routines.calls += calls;
        }
        is_ordinary
    }
}
