//! Results do not depend on the number of threads, nor on a run's neighbours in a sweep.

use serde_json::Value;

use crate::workspace::Workspace;

/// The first task, without the times that it took.
fn task(text: &str, threads: usize) -> Value {
    let ran =
        Workspace::with(text).run(&format!("run m.eco --json --no-files --threads {threads}"));
    let mut task = ran.json()["tasks"][0].take();
    task["stats"].as_object_mut().unwrap().retain(|key, _| !key.ends_with("seconds"));
    task
}

/// Sixteen runs a thread go side by side in lanes, and fewer go one by one.
fn assert_lanes_change_nothing(text: &str) {
    let alone = task(text, 3);
    assert!(alone["points"].as_array().unwrap().len() == 40, "{alone}");
    assert_eq!(task(text, 1), alone);
    assert_eq!(task(text, 2), alone);
}

#[test]
fn a_run_in_a_lane_is_the_run_alone() {
    assert_lanes_change_nothing(
        "param K = 3
        init N = 1, P = 0.5
        N' = N*(1 - N/K) - N*P/(1 + N)
        P' = P*(N/(1 + N) - 0.4)
        run a {
          time 0..150; discard 120; vary K in 0.5..30 count 40
          measure end = final(N), low = min(P), late = N(130)
        }",
    );
}

#[test]
fn runs_leave_their_lanes_for_events_stiffness_and_failure() {
    assert_lanes_change_nothing(
        "param k = 1
        init N = 1, M = 0, z = 1
        N' = N*(1 + t/20 - N)
        M' = k*(N - M)
        z' = if k > 5000 then z^2/7 else 0
        every 3: N *= 0.5
        run a { time 0..20; vary k in 0.1..1e4 count 40 log; measure m = final(M) }",
    );
}

#[test]
fn threads_share_a_large_field_without_changing_it() {
    let text = "space x in 0..200 cells 203, y in 0..200 cells 197
        init u = 1 + sin(x*y/100)
        u' = lap(u) + u*(1 - u)
        run a { time 0..0.3; measure total = final(mean(u*(x + 7*y) for x, y)) }";
    let alone = task(text, 1);
    assert!(alone["measures"]["total"].as_f64().unwrap() > 700.0, "{alone}");
    assert_eq!(task(text, 3), alone);
}
