//! Observed orders of accuracy: in space with each kind of edge, and in time across kinks.

use crate::support::measure;

/// The order between a coarse and a twice finer run of a text whose task `a` measures `error`.
fn order(text: impl Fn(u32) -> String, coarse: u32) -> f64 {
    let [wide, narrow] = [coarse, 2 * coarse].map(|n| measure(&text(n), "a", "error"));
    (wide / narrow).log2()
}

/// Each kind of edge, for a solution `exact` whose flux along x is `flux`.
const EDGES: [(&str, &str); 3] = [
    ("held", "boundary u = exact at x = 0; boundary u = exact at x = 1"),
    ("fed", "boundary inflow(u) = flux at x = 0; boundary inflow(u) = -flux at x = 1"),
    ("mixed", "boundary u = exact at x = 0; boundary inflow(u) = exact - u - flux at x = 1"),
];

fn task(axes: &str, scheme: &str) -> String {
    format!(
        "run a {{ time 0..0.2; solve rtol = 1e-9, scheme = {scheme}
                  measure error = final(mean(abs(u - exact) for {axes})) }}"
    )
}

fn assert_second_order(case: &str, text: impl Fn(u32) -> String, coarse: u32) {
    let order = order(text, coarse);
    assert!(order > 1.85, "{case}: order {order}");
}

#[test]
fn drift_and_diffusion_are_second_order_at_each_edge_of_a_line() {
    for (name, edges) in EDGES {
        for scheme in ["limited", "central"] {
            let text = |n| {
                format!(
                    "space x in 0..1 cells {n}
                     let exact = 2 + exp(-0.4*t)*sin(2*(x - t))
                     let flux = exact - 0.2*exp(-0.4*t)*cos(2*(x - t))
                     init u = 2 + sin(2*x)
                     {edges}
                     u' = div(0.1*grad(u) - u)
                     {}",
                    task("x", scheme)
                )
            };
            // On coarser cells the errors of drift and diffusion partly cancel, which hides the order.
            assert_second_order(&format!("{name}, {scheme}"), text, 160);
        }
    }
}

#[test]
fn drift_and_diffusion_are_second_order_at_each_edge_of_a_plane() {
    for (name, edges) in EDGES {
        let text = |n| {
            format!(
                "space x in 0..1 cells {n}, y in 0..2*pi cells {n} periodic
                 let fade = exp(-0.5*t)*cos(y - t)
                 let exact = 2 + fade*sin(2*(x - t)), flux = exact - 0.2*fade*cos(2*(x - t))
                 init u = 2 + sin(2*x)*cos(y)
                 {edges}
                 u' = div(0.1*grad(u) - vec(1, 1)*u)
                 {}",
                task("x, y", "limited")
            )
        };
        assert_second_order(name, text, 24);
    }
}

#[test]
fn taxis_between_closed_edges_is_second_order() {
    for (axes, space, potential) in
        [("x", "", "x^2"), ("x, y", ", y in 0..1 cells n", "x^2 + sin(y)")]
    {
        let text = |n| {
            format!(
                "param n = {n}; space x in 0..1 cells n {space}
                 let exact = exp({potential}); init u = exact
                 u' = div(grad(u) - u*grad({potential}))
                 {}",
                task(axes, "limited")
            )
        };
        assert_second_order(axes, text, 16);
    }
}

#[test]
fn a_current_through_open_edges_is_second_order() {
    for (axes, space, velocity) in [("x", "", "1"), ("x, y", ", y in 0..1 cells n", "vec(1, 1)")] {
        let text = |n| {
            format!(
                "param n = {n}; space x in 0..1 cells n {space}
                 let profile(s) = exp(0.5*({}))
                 let exact = profile(t); init u = profile(0)
                 boundary u open
                 {}
                 u' = -div({velocity}*u)
                 {}",
                axes.split(", ").map(|axis| format!("{axis} - s")).collect::<Vec<_>>().join(" + "),
                axes.split(", ")
                    .map(|axis| format!("boundary inflow(u) = exact at {axis} = 0\n"))
                    .collect::<String>(),
                task(axes, "limited")
            )
        };
        assert_second_order(axes, text, 20);
    }
}

#[test]
fn a_ring_is_second_order_with_a_coefficient_that_varies() {
    let text = |n| {
        format!(
            "space x in 0..2*pi cells {n} periodic
             let exact = 2 + sin(x); init u = exact
             u' = div((2 + cos(x))*u*grad(u)) - source
             let source = (2 + cos(x))*(cos(x)^2 - sin(x)*exact) - sin(x)*exact*cos(x)
             {}",
            task("x", "central")
        )
    };
    assert_second_order("ring", text, 32);
}

/// The history is 0 and the start 1, so y' jumps at t = τ and y'' at 2τ. No step falls on either.
#[test]
fn methods_keep_their_order_across_the_kinks_of_a_delay() {
    let methods = [
        ("rk4, dt", 4.0, 16),
        ("tsit5, rtol = 0.1, max_step", 5.0, 8),
        ("rodas5p, rtol = 0.1, max_step", 5.0, 8),
    ];
    for (method, expected, coarse) in methods {
        let text = |n| {
            format!(
                "param τ = 0.7071; init y = 1; history y = 0
                 y' = -2*y + y(t - τ)
                 let part(k) = (t - k*τ)^k*exp(-2*(t - k*τ))/gamma(k + 1)
                 run a {{ time 0..2; solve method = {method} = 1/{n}
                          measure error = final(abs(y - part(0) - part(1) - part(2))) }}"
            )
        };
        let order = order(text, coarse);
        assert!(order > expected - 0.5, "{method}: order {order}");
    }
}
