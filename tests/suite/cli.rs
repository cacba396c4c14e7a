//! The commands, their options and their exit statuses.

use std::io::{BufRead, BufReader};

use crate::workspace::{Ran, Workspace, wait_until};

const DECAY: &str = "
## Radioactive <script>hares</script>.
model decay {
  param β = 1
  init N = 1
  N' = -β*N
}
## The first task.
run decay_short { time 0..1 step 0.5; measure left = final(N) }
run decay_long { time 0..2; expect final(N) == exp(-2) within 1e-6 }
run other { time 0..1 }
";

fn task_names(ran: &Ran) -> Vec<String> {
    let tasks = ran.json()["tasks"].as_array().unwrap().clone();
    tasks.iter().map(|task| task["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_run_prints_its_measures_and_writes_its_files() {
    let workspace = Workspace::with(DECAY);
    let ran = workspace.run("run m.eco decay_short").exits(0);
    assert!(ran.out.starts_with("ok decay_short  left = 0.3678794"), "{}", ran.out);
    assert!(!ran.out.contains('\x1b') && ran.err.is_empty());
    assert_eq!(
        workspace.list("results/m"),
        [
            ".ecolang-files.json",
            "decay_short.csv",
            "decay_short.svg",
            "report.html",
            "summary.json"
        ]
    );
    assert!(workspace.read("results/m/decay_short.csv").starts_with("t,N\n0,1\n0.5,0.6065306"));
    let report = workspace.read("results/m/report.html");
    assert!(report.contains("Radioactive &lt;script&gt;") && !report.contains("<script"));
    assert!(report.contains("<mfrac><mrow><mi>d</mi><mi>N</mi></mrow>") && report.contains("<svg"));
}

#[test]
fn json_is_all_that_is_printed_and_is_the_summary() {
    let workspace = Workspace::with(DECAY);
    let ran = workspace.run("run m.eco --json --out there --threads 1").exits(0);
    assert_eq!(task_names(&ran), ["decay_short", "decay_long", "other"]);
    assert_eq!(ran.out, workspace.read("there/summary.json"));
}

#[test]
fn csv_is_the_table_of_one_task() {
    let workspace = Workspace::with(DECAY);
    let ran = workspace.run("run m.eco decay_short --csv").exits(0);
    assert_eq!(ran.out, workspace.read("results/m/decay_short.csv"));
    assert!(workspace.run("run m.eco --csv").exits(2).err.contains("name one of `decay_short`"));
}

#[test]
fn a_failed_claim_is_status_one_and_the_other_tasks_run() {
    let workspace = Workspace::with(DECAY);
    let ran = workspace.run("run m.eco --set beta=2 --json --no-files").exits(1);
    let tasks = &ran.json()["tasks"];
    assert_eq!([0, 1, 2].map(|task| tasks[task]["status"].clone()), ["ok", "failed", "ok"]);
    assert!(ran.err.contains("✗ final(N) == exp(-2)"));
    assert_eq!(workspace.list("."), ["m.eco"]);
}

#[test]
fn patterns_choose_tasks_and_a_slip_gets_a_suggestion() {
    let workspace = Workspace::with(DECAY);
    let ran = workspace.run("run m.eco other *_long decay_l* --json --no-files").exits(0);
    assert_eq!(task_names(&ran), ["decay_long", "other"]);
    assert!(
        workspace.run("run m.eco decay_lnog").exits(2).err.contains("did you mean `decay_long`?")
    );
    assert!(workspace.run("run m.eco β=2").exits(2).err.contains("--set β=2"));
}

#[test]
fn a_wrong_file_or_command_is_status_two_and_writes_nothing() {
    let workspace = Workspace::with("init N = 1\nN' = 2N\nrun a { time 0..1 }");
    workspace.write("idle.eco", "init N = 1\nN' = N");
    let cases = [
        ("run m.eco --json", "E102"),
        ("check m.eco", "E102"),
        ("list m.eco", "E102"),
        ("m.eco", "E102"),
        ("run n.eco", "did you mean `m.eco`?"),
        ("run n.eco --watch", "no such file"),
        ("run idle.eco", "no task"),
        ("run idle.eco --threads 0", "--threads"),
        ("run idle.eco --json --csv", "--csv"),
        ("explain E999", "no code"),
    ];
    for (arguments, message) in cases {
        let ran = workspace.run(arguments).exits(2);
        assert!(ran.out.is_empty() && ran.err.contains(message), "{arguments}: {}", ran.err);
    }
    assert_eq!(workspace.list("."), ["idle.eco", "m.eco"]);
}

#[test]
fn list_check_explain_and_completions_describe_without_running() {
    let workspace = Workspace::with(DECAY);
    insta::assert_snapshot!(workspace.run("list m.eco").exits(0).out, @"
    model decay
        Radioactive <script>hares</script>.
      run decay_short
          The first task.
      run decay_long
      run other
    ");
    let checked = workspace.run("check m.eco").exits(0);
    assert_eq!(checked.out + &checked.err, "");
    assert!(workspace.run("explain e102").exits(0).out.starts_with("E102"));
    assert!(workspace.run("explain").exits(0).out.contains("E102: "));
    assert!(workspace.run("completions bash").exits(0).out.contains("--no-files"));
    assert_eq!(workspace.list("."), ["m.eco"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let workspace = Workspace::with("init N = 1\nN' = cos(t)\nrun a { time 0..100 step 0.001 }");
    for options in ["--csv --no-files", "--csv", "--json", ""] {
        let mut child = workspace.command(&format!("run m.eco {options}")).spawn().unwrap();
        drop(child.stdout.take());
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).exits(0).err, "");
        if options == "--csv" {
            assert_eq!(workspace.read("results/m/a.csv").lines().count(), 100_002);
        }
    }
}

#[test]
fn watch_outlives_a_mistake_and_follows_data_files() {
    let model = "data rain = \"rain.csv\"\ninit N = 0\nN' = rain.mm\nrun a { time 0..1; measure all = final(N) }";
    let workspace = Workspace::with("N' = (");
    workspace.write("rain.csv", "t,mm\n0,1\n1,1\n");
    let mut child = workspace.command("run m.eco --watch").spawn().unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut shows = |value: &str| {
        let summary = workspace.path("results/m/summary.json");
        let all = || {
            let summary: serde_json::Value =
                serde_json::from_slice(&std::fs::read(&summary).ok()?).ok()?;
            Some(format!("{:.3}", summary["tasks"][0]["measures"]["all"].as_f64()?))
        };
        assert!(messages.any(|line| line.starts_with("watching")));
        wait_until(|| all().unwrap_or_default() == value);
    };
    shows("");
    workspace.write("m.eco", model);
    shows("1.000");
    workspace.write("rain.csv", "t,mm\n0,25\n1,25\n");
    shows("25.000");
    child.kill().unwrap();
    child.wait().unwrap();
}
