//! Takes the runs of a sweep side by side, one in each lane of the machine's vectors, for as long
//! as nobody reads them.
//!
//! Each run keeps its own steps, and leaves its lane for any step that is not ordinary. So it gives
//! the same numbers to the last bit as it would alone.

use std::sync::Arc;

use super::simulation::Simulation;
use super::state::State;
use super::{Compiled, Effort, Failure, Moment, Settings, Snapshot, Solution, Trajectory};
use crate::graph::Buffer;
use crate::jit::{LANES, Lanes, Row};
use crate::signal::Stretch;
use crate::solve::widely;

/// A run is asked whether to go on after at most this many steps.
const LONGEST_STAY: u32 = 1000;

/// A run that has been taken ahead. Its next stretch is the first to reach `until`.
pub struct Unread {
    run: Simulation,
    until: f64,
    held: Option<Result<Option<Stretch>, Failure>>,
}

impl Unread {
    /// A run that nobody reads before `until`. None if its steps could never be taken in a lane.
    pub fn start(
        compiled: &Arc<Compiled>,
        parameters: &[f64],
        settings: &Settings,
        until: f64,
    ) -> Option<Box<Self>> {
        if until <= settings.start || !compiled.suits_lanes() {
            return None;
        }
        let run = Simulation::new(State::new(compiled, parameters, settings, None).ok()?).ok()?;
        Some(Box::new(Self { run, until: until - 2.0 * settings.slack(until), held: None }))
    }

    /// Takes one step alone. False once it must be left to its readers.
    fn walk(&mut self) -> bool {
        self.held = match self.run.advance() {
            Ok(Some(stretch)) if stretch.to < self.until => self.run.settle().err().map(Err),
            other => Some(other),
        };
        self.held.is_none()
    }
}

/// Where runs come from and go to, each with its number.
pub trait Queue {
    fn next(&mut self) -> Option<(usize, Box<Unread>)>;

    fn finish(&mut self, number: usize, run: Box<Unread>);

    fn is_interrupted(&self) -> bool;
}

struct Seat {
    number: usize,
    unread: Box<Unread>,
    /// The steps that it may still take in its lane.
    steps: u32,
}

#[derive(Default)]
struct Convoy {
    /// Made for the first run that can use them.
    lanes: Option<Lanes>,
    seats: [Option<Seat>; LANES],
    /// For each state, the least and the greatest value at which it needs no attention.
    bands: Vec<[Row; 2]>,
}

/// Takes every run of the queue ahead.
pub fn run_side_by_side(queue: &mut dyn Queue) {
    let (mut convoy, mut is_empty) = (Convoy::default(), false);
    loop {
        for lane in 0..LANES {
            while !convoy.aim(lane) {
                let next = || (!is_empty).then(|| queue.next()).flatten();
                let Some((number, unread)) = convoy.vacate(lane).or_else(next) else {
                    is_empty = true;
                    break;
                };
                if let Some(unread) = convoy.seat(lane, number, unread, queue) {
                    queue.finish(number, unread);
                }
            }
        }
        if convoy.seats.iter().all(Option::is_none) {
            return;
        }
        widely(
            #[inline(always)]
            || convoy.attempt(),
        );
    }
}

impl Convoy {
    /// False if the lane is empty, or its run must take the next step alone.
    #[inline]
    fn aim(&mut self, lane: usize) -> bool {
        let (Some(lanes), Some(Seat { unread, steps: 1.., .. })) =
            (&mut self.lanes, &mut self.seats[lane])
        else {
            return false;
        };
        let stop = unread.run.next_stop();
        unread.run.flow.aim_lane(lanes, lane, stop, unread.until)
    }

    fn vacate(&mut self, lane: usize) -> Option<(usize, Box<Unread>)> {
        let Seat { number, mut unread, .. } = self.seats[lane].take()?;
        unread.run.flow.leave_lane(self.lanes.as_ref()?, lane);
        Some((number, unread))
    }

    /// Walks a run on until it can take the lane. Gives it back if it never can.
    fn seat(
        &mut self,
        lane: usize,
        number: usize,
        mut unread: Box<Unread>,
        queue: &dyn Queue,
    ) -> Option<Box<Unread>> {
        while !queue.is_interrupted() && unread.walk() {
            if let Some(steps) = self.admit(lane, &mut unread.run) {
                self.seats[lane] = Some(Seat { number, unread, steps });
                return None;
            }
        }
        Some(unread)
    }

    fn admit(&mut self, lane: usize, run: &mut Simulation) -> Option<u32> {
        let unchecked = run.steps_before_check().min(LONGEST_STAY.into()) as u32;
        let (routine, parameters, steps) = run.flow.lend()?;
        if self.seats.iter().all(Option::is_none)
            && self.lanes.as_ref().is_none_or(|lanes| !lanes.suit(routine))
        {
            self.lanes = Lanes::like(routine);
        }
        let lanes = self.lanes.as_mut().filter(|lanes| lanes.suit(routine))?;
        lanes.adopt(lane, routine, parameters);
        run.flow.enter_lane(lanes, lane);
        let state = &run.flow.state;
        self.bands.resize(state.carried.len(), [Row([0.0; LANES]); 2]);
        for ([least, most], band) in
            self.bands.iter_mut().zip(run.flow.control.quiet_bands(&state.carried))
        {
            (least.0[lane], most.0[lane]) = band;
        }
        Some(steps.min(unchecked))
    }

    #[inline(always)]
    fn attempt(&mut self) {
        let (Some(lanes), size) = (&mut self.lanes, self.bands.len()) else { return };
        lanes.run();
        let (output, stage_rows) = (lanes.rows(Buffer::Output), lanes.rows(Buffer::Stages).len());
        let (errors, calls) = (&output[size].0, (stage_rows / size - 1) as u64);
        let mut passed = [true; LANES];
        for (Row(next), [Row(least), Row(most)]) in output.iter().zip(&self.bands) {
            passed =
                std::array::from_fn(|k| passed[k] & (least[k] <= next[k]) & (next[k] <= most[k]));
        }
        for (lane, seat) in self.seats.iter_mut().enumerate() {
            let Some(Seat { unread, steps, .. }) = seat else { continue };
            let error = unread.run.flow.error_in_lane(errors[lane]);
            passed[lane] &= error <= 1.0;
            if passed[lane] {
                unread.run.flow.pass_in_lane(error, calls);
                *steps -= 1;
            } else if error <= 1.0 || !unread.run.flow.fail_in_lane(lanes, lane, error, calls) {
                *steps = 0;
            }
        }
        lanes.copy_where(&passed, Buffer::Output, 0..size, Buffer::State);
        lanes.copy_where(&passed, Buffer::Stages, stage_rows - size..stage_rows, Buffer::Stages);
    }
}

impl Solution for Unread {
    fn at(&mut self, t: f64, read: &mut dyn FnMut(&Moment<'_>)) {
        self.run.at(t, read);
    }
}

impl Trajectory for Unread {
    fn advance(&mut self) -> Result<Option<Stretch>, Failure> {
        self.held.take().unwrap_or_else(|| self.run.advance())
    }

    fn now(&self) -> f64 {
        self.run.now()
    }

    fn snapshot(&self) -> Snapshot {
        self.run.snapshot()
    }

    fn effort(&self) -> Effort {
        self.run.effort()
    }
}
