//! The continuous solution over past steps, from which delays read.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Segment;

/// A segment, which holds from its start until `end`.
#[derive(Debug)]
pub struct Piece {
    pub segment: Segment,
    pub end: f64,
    /// Whatever the driver needs in order to read the segment.
    pub tag: Option<Arc<[f64]>>,
}

/// Pieces in order of time.
#[derive(Debug, Default)]
pub struct History {
    pieces: VecDeque<Piece>,
    /// Cursors count dropped pieces too, so that dropping does not move them.
    dropped: usize,
    /// Storage to use again.
    spare: Vec<Segment>,
}

impl History {
    pub fn push(&mut self, segment: &Segment, end: f64, tag: Option<Arc<[f64]>>) {
        let Segment { start, length, size, ref coefficients } = *segment;
        self.extend(end, tag).assign((start, length), size, coefficients);
    }

    /// Adds a piece whose segment is still to be assigned.
    #[inline(always)]
    pub fn extend(&mut self, end: f64, tag: Option<Arc<[f64]>>) -> &mut Segment {
        let segment = self.spare.pop().unwrap_or_default();
        &mut self.pieces.push_back_mut(Piece { segment, end, tag }).segment
    }

    pub fn pop(&mut self) {
        self.spare.extend(self.pieces.pop_back().map(|piece| piece.segment));
    }

    /// Drops the pieces that end before a time, but never the last.
    #[inline]
    pub fn drop_before(&mut self, t: f64) {
        while self.pieces.len() > 1
            && let Some(piece) = self.pieces.pop_front_if(|piece| piece.end < t)
        {
            self.spare.push(piece.segment);
            self.dropped += 1;
        }
    }

    /// The first piece that ends after a time, or else the last; none only if there are none.
    /// The cursor, which may hold anything, makes the next search for a nearby time quick.
    #[inline]
    pub fn find(&self, t: f64, cursor: &mut usize) -> Option<&Piece> {
        match self.pieces.get(cursor.wrapping_sub(self.dropped)) {
            Some(piece) if piece.segment.start <= t && t < piece.end => Some(piece),
            _ => self.search(t, cursor),
        }
    }

    #[inline(never)]
    fn search(&self, t: f64, cursor: &mut usize) -> Option<&Piece> {
        let next = self.pieces.get(cursor.wrapping_add(1).wrapping_sub(self.dropped));
        if next.is_some_and(|piece| piece.segment.start <= t && t < piece.end) {
            *cursor = cursor.wrapping_add(1);
            return next;
        }
        let last = self.pieces.len().checked_sub(1)?;
        let holds = |&index: &usize| {
            index <= last
                && (index == last || t < self.pieces[index].end)
                && (index == 0 || self.pieces[index - 1].end <= t)
        };
        let near = cursor.wrapping_sub(self.dropped);
        let nearby = [near.wrapping_sub(1), near, near.wrapping_add(1)].into_iter().find(holds);
        let index = nearby.unwrap_or_else(|| self.ended_by(t).min(last));
        *cursor = index + self.dropped;
        self.pieces.get(index)
    }

    /// The ends of pieces that lie strictly between two times, in order.
    pub fn ends_between(&self, from: f64, to: f64) -> impl Iterator<Item = f64> {
        let later = self.pieces.range(self.ended_by(from)..);
        later.map(|piece| piece.end).take_while(move |&end| end < to)
    }

    fn ended_by(&self, t: f64) -> usize {
        self.pieces.partition_point(|piece| piece.end <= t)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn constant(start: f64, value: f64) -> Segment {
        Segment { start, length: 1.0, size: 1, coefficients: vec![value, 0.0] }
    }

    fn staircase(steps: u32) -> History {
        let mut history = History::default();
        for t in (0..steps).map(f64::from) {
            history.push(&constant(t, t), t + 1.0, None);
        }
        history
    }

    #[test]
    fn any_cursor_finds_the_piece_after_a_jump() {
        let mut history = staircase(10);
        history.drop_before(2.5);
        for (t, expected) in [(-1.0, 2.0), (3.0, 3.0), (3.999, 3.0), (9.5, 9.0), (50.0, 9.0)] {
            for mut cursor in (0..12).chain([usize::MAX]) {
                assert_eq!(history.find(t, &mut cursor).unwrap().segment.value(0, t), expected);
                assert_eq!(cursor, expected as usize);
            }
        }
        assert_eq!(history.ends_between(4.0, 7.0).collect::<Vec<_>>(), [5.0, 6.0]);
        assert!(History::default().find(1.0, &mut 0).is_none());
    }

    #[test]
    fn a_moving_window_reuses_its_storage() {
        let mut history = staircase(3);
        for t in (3..100).map(f64::from) {
            history.push(&constant(t, -1.0), t + 0.5, None);
            history.pop();
            history.push(&constant(t, t), t + 1.0, None);
            history.drop_before(t - 2.0);
        }
        assert!(history.pieces.len() + history.spare.len() <= 5);
        assert_eq!(history.find(99.5, &mut 0).unwrap().segment.value(0, 99.5), 99.0);
    }
}
