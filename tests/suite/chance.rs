//! Events at random and noise, against exact distributions. Tolerances are four standard errors.

use crate::workspace::Workspace;

#[track_caller]
fn holds(text: &str) {
    Workspace::with(text).run("run m.eco --no-files").exits(0);
}

#[track_caller]
fn fails(status: i32, text: &str, words: &str) {
    let ran = Workspace::with(text).run("run m.eco --no-files").exits(status);
    let said = format!("{}{}", ran.out, ran.err).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(said.contains(words), "{said}");
}

#[test]
fn births_and_deaths_have_kendalls_extinction_probability() {
    holds(
        "param b = 1, d = 0.7; init N = 2
         rate b*N: N += 1
         rate d*N: N -= 1
         run risk {
           time 0..4; replicates 4000
           measure line = d*expm1((b - d)*4)/(b*exp((b - d)*4) - d)
           expect mean(final(N) == 0 for replicate) == line^2 within 0.031
           expect mean(min(N) == 0 for replicate) == mean(final(N) == 0 for replicate)
         }",
    );
}

#[test]
fn rates_that_vary_with_time_are_exact() {
    holds(
        "init N = 0, M = 0
         rate 3*t: N += 1
         rate if 1 <= t < 1.01 then 200 else 0: M += 1
         run arrivals {
           time 0..2; replicates 1000
           expect mean(final(N) for replicate) == 6 within 0.31
           expect std(N(1) for replicate) == sqrt(1.5) within 0.13
           expect mean(final(M) for replicate) == 2 within 0.18
         }",
    );
}

#[test]
fn events_at_random_mix_with_rates_timed_events_and_conditions() {
    holds(
        "model catastrophes { init N = 1; N' = N; rate 2: N = N/2 }
         run halved: catastrophes {
           time 0..3; replicates 1000
           expect mean(log(final(N)) for replicate) == 3 - 6*log(2) within 0.22
         }
         model hazard { init x = 1, dead = 0; x' = x; rate x: dead = 1, stop }
         run gompertz: hazard {
           time 0..1; replicates 1000
           expect mean(final(dead) for replicate) == 1 - exp(1 - exp(1)) within 0.049
         }
         model stocked { init N = 0, alarms = 0; rate N: N -= 1; every 1: N = 10; when N == 0: alarms += 1 }
         run restocked: stocked {
           time 0..2; replicates 1000
           expect min(final(N) for replicate) == 10
           expect mean(N(1.5) for replicate) == 10*exp(-0.5) within 0.2
           expect mean(integral(t*N) for replicate) == 20 - 30*exp(-1) within 0.32
           expect mean(final(N(t - 0.5)) for replicate) == mean(N(1.5) for replicate)
           expect mean(final(alarms) for replicate) == 1 + (1 - exp(-1))^10 within 0.013
         }",
    );
}

#[test]
fn the_mean_field_is_the_rate_equation() {
    holds(
        "param n = 40; noise ξ
         init N[i] = 1e-20*i for i in 1..n
         init x = 1
         x' = -x + ξ
         rate 2*N[i]: N[i] += 1 for i in 1..n
         rate 1: N[i] = N[i]/2 for i in 1..n
         run averaged {
           time 0..2; solve chance = mean_field
           expect final(N[7]) == 7e-20*exp(3) within 1e-5%
           expect final(N[7]'/N[7]) == 1.5 within 1e-12
           expect final(x) == exp(-2) within 1e-8
         }",
    );
}

#[test]
fn noise_is_itos_and_keeps_a_population_positive() {
    holds(
        "noise ξ; init N = 1; N' = 0.1*N + 3*N*ξ
         run wild {
           time 0..1; replicates 300
           expect min(min(N) for replicate) > 0
           expect mean(log(final(N)) for replicate) == -4.4 within 0.7
         }",
    );
}

#[test]
fn sources_are_independent_and_shared_where_written() {
    holds(
        "noise ξ[i] for i in 1..2
         noise common
         init x = [0, 0], N = 0
         x[i]' = ξ[i] + common for i in 1..2
         rate 20: N += 1
         run walk {
           time 0..1; replicates 1000; solve dt = 0.25
           expect std(final(x[1] - x[2]) for replicate) == sqrt(2) within 0.13
           expect std(final(x[1] + x[2]) for replicate) == sqrt(6) within 0.22
           expect mean(final(N) for replicate) == 20 within 0.57
         }",
    );
}

#[test]
fn a_map_draws_new_noise_at_each_step() {
    holds(
        "noise ε; init N = 1; N(t + 1) = N*exp(0.1 + 0.5*ε)
         run years {
           time 0..16; replicates 1000
           expect mean(log(final(N)) for replicate) == 1.6 within 0.26
           expect std(log(final(N)) for replicate) == 2 within 0.18
         }",
    );
}

const MODELS: [&str; 3] = [
    "init N = 5; rate 3: N += 1; rate N: N -= 1",
    "init N = 5; rate 3 + sin(t): N += 1; N' = -N",
    "init N = 5; noise ξ; N' = N*(1 - N/5) + N(t - 0.5)*ξ/10; when N > 5.5: N = 5",
];

#[test]
fn one_seed_gives_the_same_bytes_on_any_number_of_threads() {
    for model in MODELS {
        let files = |seed: u32, threads: u32| {
            let task = format!(
                "run r {{ time 0..3 step 1; replicates 12; seed {seed}; measure top = max(N) }}"
            );
            let workspace = Workspace::with(&format!("{model}\n{task}"));
            workspace.run(&format!("run m.eco --threads {threads}")).exits(0);
            ["r.csv", "r.runs.csv", "r.svg"]
                .map(|name| workspace.read(&format!("results/m/{name}")))
        };
        assert_eq!(files(1, 1), files(1, 3));
        assert_ne!(files(1, 1)[0], files(2, 1)[0]);
    }
}

#[test]
fn a_path_does_not_depend_on_what_is_measured_or_saved() {
    for model in MODELS {
        let workspace = Workspace::with(&format!(
            "{model}
             run bare {{ time 0..3; measure end = final(N) }}
             run busy {{ time 0..3 step 0.01; measure end = final(N), gap = mean(N - mean(N)), old = max(N(t - 1)) }}"
        ));
        let [bare, busy] = ["bare --no-files", "busy"].map(|arguments| {
            workspace.run(&format!("run m.eco {arguments} --json")).exits(0).json()["tasks"][0]
                    ["measures"]
                    .clone()
        });
        assert_eq!(bare["end"], busy["end"]);
        assert!(busy["gap"].as_f64().unwrap().abs() < 1e-9);
    }
}

#[test]
fn a_negative_rate_names_its_line_and_time() {
    fails(
        1,
        "init N = 0\nrate 2 - t: N += 1\nrun r { time 0..5 }",
        "at t = 2, the rate of the event on line 2 is negative",
    );
    fails(
        1,
        "init N = 0\nrate 1: N += 1\nrate -N: N += 1\nrun r { time 0..50 }",
        "line 3 is negative (-1)",
    );
    holds("init x = 0, N = 0; x' = 1 - x; rate 1 - x: N += 1; run r { time 0..200; replicates 9 }");
    fails(1, "init N = 1; rate N^2: N += 1; run r { time 0..50 }", "too many events");
}

#[test]
fn misplaced_chance_is_refused() {
    let model = "noise ξ; init N = 1; let g = ξ; N' = g";
    for line in [
        "every 1: N += ξ",
        "when ξ > 0: stop",
        "rate g: stop",
        "let h = g(t - 1)",
        "run r { time 0..1; plot N' }",
    ] {
        fails(2, &format!("{model}\n{line}"), "holds noise");
    }
    fails(2, "noise ξ; init N = 1; N' = exp(ξ)", "not linear");
    fails(2, "init N = 1; N(t + 1) = N; rate 1: N += 1", "a map has no time");
    for (clause, words) in [
        ("seed 0.5", "a seed is"),
        ("replicates 0", "at least 1"),
        ("solve method = tsit5", "cannot follow noise"),
    ] {
        fails(2, &format!("{model}\nrun r {{ time 0..1; {clause} }}"), words);
    }
}
