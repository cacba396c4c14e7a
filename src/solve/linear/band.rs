//! LU factors of a banded matrix, without row exchanges.
//!
//! A row holds `width` entries either side of its diagonal, and `width` rows of zeros follow the
//! last. Factoring divides each row by its pivot and leaves the pivot's reciprocal on the diagonal,
//! so that each unknown of a solve waits for only one multiplication and one subtraction.

use pulp::Arch;

use super::layout::Effort;

/// Calls a function with the width as a constant if it is one of the usual ones.
macro_rules! by_width {
    ($width:expr, $narrow:ident($($argument:expr),*), $wide:expr) => {
        match $width {
            1 => $narrow::<1>($($argument),*),
            2 => $narrow::<2>($($argument),*),
            3 => $narrow::<3>($($argument),*),
            4 => $narrow::<4>($($argument),*),
            6 => $narrow::<6>($($argument),*),
            8 => $narrow::<8>($($argument),*),
            12 => $narrow::<12>($($argument),*),
            _ => Arch::new().dispatch(#[inline(always)] || $wide),
        }
    };
}

/// The width at which to store a band.
pub fn padded(width: usize) -> usize {
    [1, 2, 3, 4, 6, 8, 12]
        .into_iter()
        .find(|&usual| usual >= width)
        .unwrap_or(width.next_multiple_of(4))
}

pub fn storage(size: usize, width: usize) -> usize {
    (size + width) * (2 * width + 1)
}

pub fn place(width: usize, row: usize, column: usize) -> usize {
    row * (2 * width + 1) + width + column - row
}

pub fn effort(size: usize, width: usize) -> Effort {
    let (size, width) = (size as f64, width as f64);
    Effort { factor: size * (width * (width + 8.0) + 20.0), solve: size * (3.0 * width + 12.0) }
}

pub fn factor(matrix: &mut [f64], width: usize) {
    by_width!(width, factor_narrow(matrix), eliminate(matrix, width));
}

pub fn solve(matrix: &[f64], width: usize, x: &mut [f64]) {
    by_width!(width, solve_narrow(matrix, x), solve_wide(matrix, width, x));
}

fn factor_narrow<const WIDTH: usize>(matrix: &mut [f64]) {
    eliminate(matrix, WIDTH);
}

#[inline(always)]
fn eliminate(matrix: &mut [f64], width: usize) {
    let stride = 2 * width + 1;
    for p in 0..matrix.len() / stride - width {
        let (row, below) = matrix[p * stride..][..(width + 1) * stride].split_at_mut(stride);
        let reciprocal = 1.0 / row[width];
        row.iter_mut().for_each(|entry| *entry *= reciprocal);
        row[width] = reciprocal;
        for a in 0..width {
            let target = &mut below[a * stride + width - 1 - a..][..width + 1];
            let multiplier = target[0];
            for (entry, upper) in target[1..].iter_mut().zip(&row[width + 1..]) {
                *entry -= multiplier * upper;
            }
        }
    }
}

/// Keeps the latest unknowns in registers, the nearest last.
fn solve_narrow<const WIDTH: usize>(matrix: &[f64], x: &mut [f64]) {
    let rows = matrix.chunks_exact(2 * WIDTH + 1).take(x.len());
    let advance = |latest: &mut [f64; WIDTH], mut value: f64, weights: [f64; WIDTH]| {
        for k in 0..WIDTH {
            value -= weights[k] * latest[k];
        }
        *latest = std::array::from_fn(|k| if k + 1 < WIDTH { latest[k + 1] } else { value });
        value
    };
    let mut latest = [0.0; WIDTH];
    for (row, x) in rows.clone().zip(x.iter_mut()) {
        *x = advance(&mut latest, *x * row[WIDTH], std::array::from_fn(|k| row[k]));
    }
    latest = [0.0; WIDTH];
    for (row, x) in rows.rev().zip(x.iter_mut().rev()) {
        *x = advance(&mut latest, *x, std::array::from_fn(|k| row[2 * WIDTH - k]));
    }
}

#[inline(always)]
fn solve_wide(matrix: &[f64], width: usize, x: &mut [f64]) {
    let rows = matrix.chunks_exact(2 * width + 1).take(x.len()).enumerate();
    for (i, row) in rows.clone() {
        let reach = i.min(width);
        x[i] = x[i] * row[width] - dot(&row[width - reach..width], &x[i - reach..i]);
    }
    for (i, row) in rows.rev() {
        let reach = (x.len() - 1 - i).min(width);
        x[i] -= dot(&row[width + 1..][..reach], &x[i + 1..][..reach]);
    }
}

/// The product of two vectors of one length, in four sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}
