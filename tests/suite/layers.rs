//! Imports point one way, in the order that `docs/architecture.md` gives.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path
            .extension()
            .filter(|&end| end == "rs")
            .map(|_| path.to_owned())
            .into_iter()
            .collect(),
    }
}

#[test]
fn each_module_imports_only_from_those_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let rows = page.split("## Decisions").next().unwrap().lines();
    let order: Vec<&str> =
        rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect();
    let mut faults = Vec::new();
    for file in sources(&root.join("src")) {
        let place = file.strip_prefix(root.join("src")).unwrap().with_extension("");
        let module = place.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&module) || place.iter().any(|part| part == "tests") {
            continue;
        }
        let rank = order
            .iter()
            .position(|&known| known == module)
            .unwrap_or_else(|| panic!("`{module}` is not in the table"));
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for path in code.split("crate::").skip(1) {
            let list = path
                .strip_prefix('{')
                .map_or_else(|| path.split([':', ';']).next(), |list| list.split('}').next());
            let later = list
                .unwrap()
                .split(',')
                .map(str::trim)
                .filter(|name| order[rank + 1..].contains(name));
            faults.extend(later.map(|name| format!("{} imports {name}", place.display())));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
