//! Whatever goes wrong, earlier results stay whole and nothing half-written has a final name.

use std::process::{Child, Command};

use crate::workspace::{PROGRAM, Ran, Workspace, wait_until};

const CYCLES: &str = "
param T = 10
init x = 1, y = 0
x' = y
y' = -x
run a { time 0..T step T/5000; solve max_steps = 1e15 }
";

fn contents(workspace: &Workspace) -> Vec<(String, String)> {
    let names = workspace.list("results/m").into_iter().filter(|name| !name.contains("unfinished"));
    names.map(|name| (workspace.read(&format!("results/m/{name}")), name)).collect()
}

fn with_results() -> (Workspace, Vec<(String, String)>) {
    let workspace = Workspace::with(CYCLES);
    workspace.run("run m.eco").exits(0);
    let before = contents(&workspace);
    (workspace, before)
}

/// A run that would take hours, once it has begun its table.
fn endless_run(workspace: &Workspace) -> Child {
    let child = workspace.command("run m.eco --set T=1e11").spawn().unwrap();
    let has_table = |name: &String| workspace.path(&format!("results/m/{name}/a.csv")).exists();
    wait_until(|| workspace.list("results/m").iter().any(has_table));
    child
}

#[test]
fn ctrl_c_leaves_the_folder_as_it_was() {
    let (workspace, before) = with_results();
    let child = endless_run(&workspace);
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
    Ran::from(child.wait_with_output().unwrap()).exits(130);
    assert_eq!(contents(&workspace), before);
    assert_eq!(workspace.list("results/m").len(), before.len());
}

#[test]
fn a_kill_leaves_the_results_and_the_next_run_clears_up() {
    let (workspace, before) = with_results();
    let mut child = endless_run(&workspace);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(contents(&workspace), before);
    assert_eq!(workspace.list("results/m").len(), before.len() + 1);
    workspace.run("run m.eco").exits(0);
    assert_eq!(workspace.list("results/m").len(), before.len());
}

/// A limit on the size of files fails a write part way, as a full disk does.
#[test]
fn a_write_that_fails_part_way_is_reported_and_replaces_nothing() {
    let (workspace, before) = with_results();
    let script = "trap '' XFSZ; ulimit -f 100; exec \"$0\" run m.eco --set T=20";
    let output =
        Command::new("sh").args(["-c", script, PROGRAM]).current_dir(workspace.path("")).output();
    let ran = Ran::from(output.unwrap()).exits(1);
    assert!(ran.out.contains("cannot write results/m/a.csv"), "{}", ran.out);
    assert_eq!(contents(&workspace), before);
}

#[test]
fn a_folder_that_cannot_be_made_is_refused_at_once() {
    let ran = Workspace::with(CYCLES).run("run m.eco --out m.eco/results --set T=1e11").exits(2);
    assert!(ran.err.contains("cannot write m.eco/results"), "{}", ran.err);
}

#[test]
fn the_users_own_files_are_refused_not_replaced() {
    for name in ["a.csv", "summary.json", "report.html"] {
        let workspace = Workspace::with(CYCLES);
        workspace.write(name, "ten years of field work");
        assert!(workspace.run("run m.eco --out .").exits(2).err.contains(name));
        assert_eq!(workspace.read(name), "ten years of field work");
        assert_eq!(workspace.list(".").len(), 2);
    }
}

#[test]
fn tasks_that_differ_only_in_case_keep_their_own_tables() {
    let workspace = Workspace::with(
        "init N = 1\nN' = 0\nrun wet { time 0..1 }\nrun Wet { set N = 2; time 0..1 }",
    );
    let summary = workspace.run("run m.eco --json").exits(0).json();
    assert_eq!(summary["tasks"][1]["files"][0], "Wet-2.csv");
    assert!(workspace.read("results/m/wet.csv").starts_with("t,N\n0,1\n"));
    assert!(workspace.read("results/m/Wet-2.csv").starts_with("t,N\n0,2\n"));
}
