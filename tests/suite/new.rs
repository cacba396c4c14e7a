//! `ecolang new`.

use crate::workspace::Workspace;

#[test]
fn the_starter_runs_and_is_never_written_over() {
    let workspace = Workspace::new();
    workspace.run("new").exits(0);
    assert_eq!(workspace.run("run model.eco").exits(0).err, "");
    workspace.write("model.eco", "mine");
    assert!(workspace.run("new").exits(2).err.contains("model.eco is there already"));
    workspace.run("new logistic --out model.eco").exits(2);
    assert_eq!(workspace.read("model.eco"), "mine");
}

#[test]
fn every_listed_example_can_be_written_with_its_data() {
    let workspace = Workspace::new();
    let listing = workspace.run("new --list").exits(0).out;
    let names: Vec<&str> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    assert!(names.contains(&"models") && names.contains(&"hare_and_lynx"));
    for name in names {
        workspace.run(&format!("new {name} --out here/{name}.eco")).exits(0);
        workspace.run(&format!("check here/{name}.eco")).exits(0);
    }
    assert!(
        workspace.run("new logistc --out a.eco").exits(2).err.contains("did you mean `logistic`")
    );
}
