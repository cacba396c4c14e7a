//! Results do not depend on the number of threads, on a run's neighbours in a sweep, or on whether
//! anything reads its steps.

use serde_json::Value;

use crate::workspace::Workspace;

const RIVALS: &str = "param ε = 7e-4
    init u1 = 0.1, u2 = 0.1, v1 = 1, v2 = 0.5
    u1' = 1.2 - (u1 + 1)*v1 - u1
    u2' = 1 - (u2 + 1)*v2 - u2
    ε*v1' = (u1 - 0.01*v1 - 0.8*v2)*v1
    ε*v2' = (u2 - 0.01*v2 - 0.5*v1)*v2";

const REACTIONS: &str = "param k = 3e7
    init u1 = 1, b = 0, c = 0
    u1' = -0.04*u1 + 1e4*b*c
    b' = 0.04*u1 - 1e4*b*c - k*b^2
    c' = k*b^2";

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
fn stiff_runs_and_those_with_rare_states_have_lanes_too() {
    assert_lanes_change_nothing(&format!(
        "{RIVALS}\nrun a {{ time 0..8; vary ε in 5e-4..0.1 count 40 log; measure v = final(log(v1)) }}"
    ));
    assert_lanes_change_nothing(&format!(
        "{REACTIONS}\nrun a {{ time 0..1e4; vary k in 1..1e8 count 40 log; measure end = final(b) }}"
    ));
}

#[test]
fn steps_that_nobody_reads_are_those_that_are_read() {
    let delayed = "init u1 = 3; u1' = 90*u1(t - 1.5)*exp(-u1(t - 1.5)) - u1*(4 + u1(t - 0.2)/9)";
    let harvested =
        "init u1 = 1; u1' = u1*(2 + sin(9*t) - u1*(if t > 7 then 3 else 1)); every 3: u1 *= 0.5";
    for model in [RIVALS, REACTIONS, delayed, harvested] {
        let [unread, read] = ["", ", high = max(u1)"].map(|more| {
            let task =
                task(&format!("{model}\nrun r {{ time 0..20; measure end = final(u1){more} }}"), 1);
            ["/measures/end", "/stats/steps", "/stats/rejected"]
                .map(|path| task.pointer(path).cloned())
        });
        assert!(unread[1].as_ref().and_then(Value::as_u64) > Some(100), "{model}");
        assert_eq!(unread, read, "{model}");
    }
}

#[test]
fn threads_share_a_ring_without_changing_it() {
    for method in ["dop853", "rkc"] {
        let text = format!(
            "space x in 0..150 cells 150 periodic, y in 0..101 cells 101
            init u = 1 + sin(x*y/100)
            u' = 30*lap(u) + u*(1 - u)
            run a {{
              time 0..0.1; solve method = {method}, rtol = 1e-4
              measure total = final(mean(u*(x + 7*y) for x, y))
            }}"
        );
        let alone = task(&text, 1);
        assert!(alone["measures"]["total"].as_f64().unwrap() > 400.0, "{alone}");
        assert_eq!(task(&text, 4), alone);
    }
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
