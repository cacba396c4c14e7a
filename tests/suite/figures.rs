//! Which figures a task draws, and what they say.

use crate::workspace::Workspace;

const PREY: &str = "param r = 1, K = 3, m = 0.4\ninit N = 2, P = 0.5
N' = r*N*(1 - N/K) - N*P/(1 + N)\nP' = P*(N/(1 + N) - m)\n";

/// The figures of a task with these clauses, in order.
fn drawn(model: &str, clauses: &str) -> Vec<String> {
    let workspace = Workspace::with(&format!("{model}\nrun a {{\n{clauses}\n}}"));
    let summary = workspace.run("run m.eco --json").exits(0).json();
    let files = summary["tasks"][0]["files"].as_array().unwrap().iter();
    let figures = files.filter_map(|file| file.as_str()).filter(|file| file.ends_with(".svg"));
    figures.map(|file| workspace.read(&format!("results/m/{file}"))).collect()
}

fn says(figure: &str, text: &str) -> bool {
    figure.contains(&format!(">{text}</text>"))
}

#[test]
fn a_portrait_has_nullclines_only_where_one_flow_holds_throughout() {
    let has_guides = |model: &str, more: &str| {
        says(&drawn(model, &format!("time 0..20; plot P vs N\n{more}"))[0], "N nullcline")
    };
    assert!(has_guides(PREY, "") && has_guides(PREY, "vary N in [1, 2]"));
    assert!(!has_guides(PREY, "vary K in [2, 3]"));
    assert!(!has_guides(&PREY.replace("- m", "- m*(1 + sin(t))"), ""));
    assert!(!has_guides(&PREY.replace("N/K", "N(t - 0.1)/K"), ""));
}

#[test]
fn every_curve_of_a_small_sweep_is_named() {
    let figures = drawn(PREY, "time 0..5; vary K in [2, 3]; plot N; plot N, P");
    assert!(says(&figures[0], "K = 2") && says(&figures[0], "K = 3"));
    assert!(says(&figures[1], "P, K = 3") && figures[1].contains("dasharray"));
}

#[test]
fn two_varied_names_give_heat_maps_or_a_curve_for_each_value() {
    let sweep = "time 0..5; vary K in 1..1e6 count 4 log; vary r in [1, 2]";
    let figures = drawn(PREY, &format!("{sweep}; plot max(N), max(P); plot max(N) vs r"));
    assert_eq!(
        figures.iter().map(|svg| svg.contains("<image")).collect::<Vec<_>>(),
        [true, true, false]
    );
    assert!(figures[0].contains(">10<tspan"), "the axis of K is not logarithmic");
    assert!(says(&figures[2], "K = 100") && says(&figures[2], "r"));
}

#[test]
fn a_state_too_small_to_see_gets_its_own_usual_figure() {
    let model = "init S = 1000, R = 900, I = 1\nS' = -S; R' = -R; I' = -I";
    let figures = drawn(model, "time 0..1");
    assert!(figures.len() == 2 && says(&figures[0], "S, R") && says(&figures[1], "I"));
    assert_eq!(drawn(model, "time 0..1; plot S, I").len(), 1);
}

#[test]
fn a_narrow_range_of_a_long_run_is_drawn_as_finely_as_a_short_run() {
    let model = "init x = 0\nx' = 0\nlet wave = sin(t)";
    let length = |clauses: &str| drawn(model, clauses)[0].len() as f64;
    let zoomed = length("time 0..1e6; plot wave with x in 0..20");
    assert!((zoomed / length("time 0..20; plot wave") - 1.0).abs() < 0.1);
}

#[test]
fn close_values_get_the_digits_that_tell_them_apart() {
    let figure = &drawn(PREY, "time 0..1; vary K in [2/3, 3.00001, 3.00002]; plot N")[0];
    assert!(says(figure, "K = 0.6667") && says(figure, "K = 3.00001"));
}

#[test]
fn no_coordinate_is_silently_left_out() {
    let model = "space x in 0..1 cells 4\ninit u = x, v = 1\nu' = v; v' = -u\n";
    let check = |plot: &str| {
        Workspace::with(&format!("{model}run a {{ time 0..1; plot {plot} }}")).run("check m.eco")
    };
    check("final(u) vs x").exits(0);
    for plot in ["v vs u", "final(v) vs final(u)", "u(1, x = 0) vs u(1, x = 1) vs v(1, x = 0)"] {
        assert!(check(plot).exits(2).err.contains("leave out"));
    }
}

#[test]
fn the_report_plays_a_field_on_two_axes_and_shows_a_description_as_text() {
    let model = "space x in 0..2 cells 4, y in 0..1 cells 2\ninit u = x\nu' = y\n";
    let workspace =
        Workspace::with(&format!("{model}## <script>x</script>\nrun a {{ time 0..4 }}"));
    workspace.run("run m.eco").exits(0);
    let report = workspace.read("results/m/report.html");
    assert!(report.contains(">t = 0</data>") && report.contains(">t = 4</data>"));
    assert!(report.contains("&lt;script&gt;x") && !report.contains("<script>x"));
}

#[test]
fn a_result_reduced_over_one_name_is_one_curve_against_the_other() {
    let sweep = "time 0..2; vary K in [2, 3]; vary r in [1, 2, 3]";
    let figures =
        drawn(PREY, &format!("{sweep}; plot max(final(N) for K); plot max(final(N) for r)"));
    for (figure, across) in figures.iter().zip(["r", "K"]) {
        assert!(says(figure, across) && !figure.contains("<image") && !figure.contains(" = "));
    }
    assert_eq!(figures.len(), 2);
}

#[test]
fn orbits_from_several_starts_are_named_and_share_no_axis_with_a_series() {
    let figures = drawn(PREY, "time 0..5; vary N in [1, 2]; plot P vs N, P; plot N with x in 8..9");
    assert!(says(&figures[0], "N = 2") && !says(&figures[0], "t") && says(&figures[1], "t"));
    assert!(says(&figures[2], "nothing lies in these ranges"));
}
