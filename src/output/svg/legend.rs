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
const LONGEST_LABEL: usize = 72;
const MOST_ENTRIES_ABOVE: usize = 9;
const MOST_ROWS_ABOVE: usize = 4;
/// A row of the legend may be this wide even over a narrower frame.
const NARROWEST_ROW: f64 = 500.0;

pub struct Legend<'a> {
    entries: Vec<(&'a Key<'a>, String)>,
    count: usize,
}

impl<'a> Legend<'a> {
    pub fn new(keys: &'a [Key<'a>]) -> Self {
        let most = if keys.len() > MOST_ENTRIES { CHOSEN_ENTRIES } else { MOST_ENTRIES };
        let entries = spread(keys.iter().collect(), most).into_iter();
        Self {
            entries: entries.map(|key| (key, abridge(key.label, LONGEST_LABEL))).collect(),
            count: keys.len(),
        }
    }

    fn column_widths(&self, columns: usize) -> Vec<f64> {
        let width = |column: usize| {
            let labels = self.entries.iter().skip(column).step_by(columns);
            let lettering = labels.map(|(_, label)| Style::KEY.width(label)).fold(0.0, f64::max);
            SAMPLE_WIDTH + SAMPLE_GAP + lettering + ENTRY_GAP
        };
        (0..columns).map(width).collect()
    }

    /// In a few rows above the frame if it fits there, or else in a column beside it.
    pub fn draw(&self, page: &mut Page, frame: Rect) {
        let count = self.entries.len();
        let across = (1..=MOST_ROWS_ABOVE).map(|rows| self.column_widths(count.div_ceil(rows)));
        let total = |widths: &[f64]| widths.iter().sum::<f64>() - ENTRY_GAP;
        let fits = |widths: &Vec<f64>| total(widths) <= frame.width.max(NARROWEST_ROW);
        // A long series of keys reads best in one column.
        if let Some(widths) = across.into_iter().find(fits).filter(|_| count <= MOST_ENTRIES_ABOVE)
        {
            // The note of the vertical axis may stand above the frame already.
            let mut middle = page.used().top.min(frame.top - 6.0) - 9.0;
            for row in self.entries.chunks(widths.len().max(1)).rev() {
                let mut left = frame.left + (frame.width - total(&widths)) / 2.0;
                for ((key, label), width) in row.iter().zip(&widths) {
                    draw_entry(page, [left, middle], key, label);
                    left += width;
                }
                middle -= ROW_HEIGHT;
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
