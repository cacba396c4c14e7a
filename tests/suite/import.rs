//! Imported XPPAUT models, run against closed forms and against XPPAUT's own numbers.

use crate::workspace::Workspace;

/// Imports a file, and checks claims over a span.
#[track_caller]
fn holds(ode: &str, span: &str, claims: &[&str]) {
    let workspace = Workspace::new();
    workspace.write("m.ode", ode);
    workspace.write("ramp.tab", "3\n0\n2\n1\n2\n5\n");
    let eco = workspace.run("import m.ode").exits(0).out;
    let claims: String = claims.iter().map(|claim| format!("expect {claim}\n")).collect();
    workspace.write("m.eco", &format!("{eco}run claims {{\ntime {span}\n{claims}}}"));
    workspace.run("run m.eco claims --no-files").exits(0);
}

/// The values are XPPAUT 6.11's, with `dt=0.00002`.
#[test]
fn a_model_with_most_forms_follows_xppaut() {
    holds(
        include_str!("import/forms.ode"),
        "0..5",
        &[
            "g[1](5) == 9.27817 within 1e-4",
            "N(5) == 1.47173 within 1e-4",
            "stock(5) == 0.61466 within 1e-4",
        ],
    );
}

#[test]
fn maps_count_steps_and_have_a_zero_past() {
    holds(
        "x'=x+t\ny'=delay(y,2)+1\ninit y=1\n@ meth=discrete,delay=3",
        "0..4",
        &["x(4) == 6", "y(4) == 2"],
    );
}

#[test]
fn a_flag_waits_for_a_crossing() {
    let ode = "x'=cos(t)\nn'=0\nm'=0\nglobal 1 x {n=n+1;m=n}\nglobal 1 x+.5 {n=n+10}";
    holds(ode, "0..7", &["n(3) == 0", "final(n) == 11", "final(m) == 11"]);
}

#[test]
fn integrals_and_integral_equations_match_closed_forms() {
    let ode = "x'=int{1#x}\ninit x=1\ny'=int[.5]{t#z}\nz'=1\nu(t)=1+int{(t-t')*u}\nv(t)=1+int{v}";
    let claims = [
        "x(1) == cosh(1) within 1e-6",
        "y(1) == 8/105 within 1e-6",
        "u(1) == cosh(1) within 1e-6",
        "v(1) == exp(1) within 1e-6",
    ];
    holds(ode, "0..1", &claims);
}

#[test]
fn tables_join_their_values_and_run_on_past_their_ends() {
    let ode = "table w ramp.tab\ntable v % 3 0 2 t*t+1\nx'=w(t-1)\ny'=v(t-1)";
    holds(ode, "0..4", &["x(4) == 12 within 1e-7", "y(4) == 12 within 1e-7"]);
}

#[test]
fn special_sums_weigh_arrays() {
    let base = "x'=k(0)+10*k(1)\nu[0..2]'=0\ninit u0=1,u1=2,u2=4\ntable w % 6 0 5 t+1\ntable c % 4 0 3 mod(t+1,3)";
    for (special, total) in [
        ("conv(even,3,1,w,u0)", 180),
        ("conv(periodic,3,1,w,u0)", 182),
        ("conv(0,3,1,w,u0)", 178),
        ("mmult(3,2,w,u0)", 397),
        ("sparse(2,2,w,c,u0)", 120),
    ] {
        holds(
            &format!("{base}\nspecial k={special}"),
            "0..1",
            &[&format!("x(1) == {total} within 1e-9")],
        );
    }
}

#[test]
fn what_cannot_be_expressed_names_its_line_and_writes_nothing() {
    for ode in ["x'=y\n\ny'=ran(1)", "x'=a\nb=1\na=a+b"] {
        let ran = Workspace::with(ode).run("import m.eco").exits(2);
        assert!(ran.out.is_empty() && ran.err.contains("m.eco:3:1"), "{}", ran.err);
    }
}
