//! The work space that all methods share.

use super::vector::{self, Term};

/// The most vectors that any method needs.
const SLOTS: usize = 16;
/// Doubles in a cache line.
const LINE: usize = 8;
/// Up to this size the slots lie end to end, as `System::whole_step` expects.
const LARGEST_PACKED: usize = 256;

pub struct Work {
    /// Slot 0 is f at the step's start. Each method has its own use for the others.
    pub stages: Stages,
    /// The state at the end of the last attempt.
    pub next: Vec<f64>,
    /// Where f is evaluated next. Holds nothing between calls.
    pub point: Vec<f64>,
}

impl Work {
    pub fn new(size: usize) -> Self {
        Self { stages: Stages::new(size), next: vec![0.0; size], point: vec![0.0; size] }
    }
}

/// Numbered vectors of one size.
pub struct Stages {
    values: Vec<f64>,
    size: usize,
    first: usize,
    stride: usize,
}

impl Stages {
    fn new(size: usize) -> Self {
        // An odd number of cache lines keeps long vectors off each other's cache sets.
        let padded = ((size.div_ceil(LINE) + LINE) | 1) * LINE;
        let stride = if size <= LARGEST_PACKED { size } else { padded };
        let values = vec![0.0; SLOTS * stride + LINE];
        let first = values.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { values, size, first, stride }
    }

    /// All slots, if they lie end to end.
    #[inline]
    pub fn packed(&mut self) -> Option<&mut [f64]> {
        (self.stride == self.size).then(|| &mut self.values[self.first..])
    }

    #[inline]
    pub fn get(&self, slot: usize) -> &[f64] {
        self.all().get(slot)
    }

    #[inline]
    pub fn get_mut(&mut self, slot: usize) -> &mut [f64] {
        self.split(slot).1
    }

    #[inline]
    pub fn all(&self) -> Slots<'_> {
        Slots { values: &self.values[self.first..], size: self.size, stride: self.stride }
    }

    /// The slots before one, to read, and that one, to write.
    #[inline]
    pub fn split(&mut self, slot: usize) -> (Slots<'_>, &mut [f64]) {
        let (values, rest) = self.values[self.first..].split_at_mut(slot * self.stride);
        (Slots { values, size: self.size, stride: self.stride }, &mut rest[..self.size])
    }

    /// Makes a slot the next step's first.
    #[inline]
    pub fn carry_over(&mut self, slot: usize) {
        let from = self.first + slot * self.stride;
        self.values.copy_within(from..from + self.size, self.first);
    }
}

#[derive(Clone, Copy)]
pub struct Slots<'a> {
    values: &'a [f64],
    size: usize,
    stride: usize,
}

impl<'a> Slots<'a> {
    #[inline]
    pub fn get(self, slot: usize) -> &'a [f64] {
        &self.values[slot * self.stride..][..self.size]
    }

    /// The slots from `first` on, with these weights. Those of weight zero are left out.
    #[inline]
    pub fn weighted(self, first: usize, weights: &[f64]) -> Sum<'a> {
        let mut sum = Sum { terms: [(0.0, &[]); SLOTS], count: 0 };
        for (s, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            sum.add(weight, self.get(first + s));
        }
        sum
    }
}

/// A weighted sum of vectors, not yet worked out.
pub struct Sum<'a> {
    terms: [Term<'a>; SLOTS],
    count: usize,
}

impl<'a> Sum<'a> {
    #[inline]
    pub fn add(&mut self, weight: f64, values: &'a [f64]) {
        self.terms[self.count] = (weight, values);
        self.count += 1;
    }

    #[inline]
    pub fn terms(&self) -> &[Term<'a>] {
        &self.terms[..self.count]
    }

    /// `out = base + scale*self`.
    #[inline]
    pub fn write(&self, base: Option<&[f64]>, scale: f64, out: &mut [f64]) {
        vector::combine(base, scale, self.terms(), out);
    }
}
