//! The stability map: each point of a grid, coloured by what is stable there.

use ndarray::Array2;

use super::equilibria::Found;
use super::names::Names;
use crate::figure::{Axis, Cells, Content, Figure};
use crate::task::sweep::Sweep;

const MOST_KINDS: usize = 12;

pub fn stability_map(sweep: &Sweep, found: &[Option<Found>]) -> Option<Figure> {
    let [across, up] = <&[_; 2]>::try_from(&sweep.dimensions[..])
        .ok()?
        .each_ref()
        .map(|own| own.ascending(own.is_log && own.values[0] > 0.0));
    let labels: Vec<String> =
        found.iter().map(|found| found.as_ref().map_or("failed".to_owned(), describe)).collect();
    let mut tally = std::collections::BTreeMap::new();
    labels.iter().for_each(|label| *tally.entry(label.as_str()).or_insert(0usize) += 1);
    let mut legend: Vec<&str> = tally.keys().copied().collect();
    if legend.len() > MOST_KINDS {
        legend.sort_by_key(|label| std::cmp::Reverse(tally[label]));
        legend.splice(MOST_KINDS - 1.., ["other"]);
    }
    let kinds = Array2::from_shape_fn((up.len(), across.len()), |(row, column)| {
        let label = &labels[across[column].1 * up.len() + up[row].1];
        legend.iter().position(|known| known == label).unwrap_or(legend.len() - 1)
    });
    let [x, y] = [0, 1].map(|k| {
        let own = &sweep.dimensions[k];
        Axis {
            label: sweep.varied[own.slots.start].name.clone(),
            log: own.is_log && own.values[0] > 0.0,
            range: None,
        }
    });
    let [columns, rows] =
        [across, up].map(|steps| steps.into_iter().map(|(value, _)| value).collect());
    let legend = legend.into_iter().map(str::to_owned).collect();
    Some(Figure {
        title: None,
        x,
        y,
        content: Content::Regions {
            cells: Cells { x: columns, y: rows, is_ground: false },
            kinds,
            legend,
        },
    })
}

/// The stable equilibria by the species that they have; or, if none is stable, the fullest one.
fn describe(found: &Found) -> String {
    let names = Names::of(&found.prepared.compiled.equations);
    let mut shown: Vec<_> = found.equilibria.iter().filter(|one| one.kind.is_stable()).collect();
    if shown.is_empty() {
        shown.extend(
            found
                .equilibria
                .iter()
                .rfind(|one| one.invaders.is_empty())
                .or(found.equilibria.last()),
        );
    }
    let parts = shown.iter().map(|one| {
        let species = match names.present(&one.state)[..] {
            [] => "extinct".to_owned(),
            ref few if few.len() <= 4 => few.join(", "),
            ref many => format!("{} species", many.len()),
        };
        format!("{species}: {}", one.kind.name())
    });
    parts
        .reduce(|all, part| format!("{all} or {part}"))
        .unwrap_or_else(|| "no equilibrium".to_owned())
}
