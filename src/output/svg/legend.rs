//! The legend, which stands outside the frame and so hides no data.

use super::marks;
use super::page::{Page, Pixel, Rect, Style};
use crate::output::chart::Key;
use crate::output::text::{abridge, put, spread};

const SAMPLE_WIDTH: f64 = 24.0;
const SAMPLE_GAP: f64 = 6.0;
const ENTRY_GAP: f64 = 16.0;
const ROW_HEIGHT: f64 = 19.0;
/// As many rows as the frame is tall. Past them, the legend shows an even choice of its entries.
const MOST_ENTRIES: usize = 17;
const CHOSEN_ENTRIES: usize = 11;

pub struct Legend<'a> {
    entries: Vec<(&'a Key<'a>, String)>,
    count: usize,
}

impl<'a> Legend<'a> {
    pub fn new(keys: &'a [Key<'a>]) -> Self {
        let most = if keys.len() > MOST_ENTRIES { CHOSEN_ENTRIES } else { MOST_ENTRIES };
        let entries = spread(keys.iter().collect(), most).into_iter();
        Self {
            entries: entries.map(|key| (key, abridge(key.label, 48))).collect(),
            count: keys.len(),
        }
    }

    /// In one row above the frame if it fits there, or else in a column beside it.
    pub fn draw(&self, page: &mut Page, frame: Rect) {
        let width = |label: &str| SAMPLE_WIDTH + SAMPLE_GAP + Style::KEY.width(label) + ENTRY_GAP;
        let row: f64 = self.entries.iter().map(|(_, label)| width(label)).sum::<f64>() - ENTRY_GAP;
        if row <= frame.width && self.entries.len() == self.count {
            // The note of the vertical axis may stand above the frame already.
            let middle = page.used().top.min(frame.top - 6.0) - 9.0;
            let mut left = frame.left + (frame.width - row) / 2.0;
            for (key, label) in &self.entries {
                draw_entry(page, [left, middle], key, label);
                left += width(label);
            }
            return;
        }
        let left = page.used().right().max(frame.right() + 4.0) + 10.0;
        let at = |row: usize| [left, frame.top + 8.0 + ROW_HEIGHT * row as f64];
        for (row, (key, label)) in self.entries.iter().enumerate() {
            draw_entry(page, at(row), key, label);
        }
        if self.entries.len() < self.count {
            let note = format!("{} of {} named", self.entries.len(), self.count);
            page.text(at(self.entries.len()), &note, Style::NOTE);
        }
    }
}

fn draw_entry(page: &mut Page, [left, middle]: Pixel, key: &Key, label: &str) {
    let sample = Rect { left, top: middle - 6.0, width: SAMPLE_WIDTH, height: 12.0 };
    page.reserve(sample);
    if key.marks.is_empty() {
        put!(page.body, "<rect {} fill=\"{}\"/>\n", sample.attributes(), key.colour);
    }
    for mark in &key.marks {
        marks::draw_sample(page, sample, key.colour, mark);
    }
    page.text([sample.right() + SAMPLE_GAP, middle], label, Style::KEY);
}
