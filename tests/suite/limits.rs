//! Past each stated limit the refusal comes at once. Below it, large models run.

use ecolang::File;

use crate::support::measure;

fn is_refused(text: &str, limit: &str) {
    let error =
        File::parse(text).err().unwrap_or_else(|| panic!("accepted: {:.200}", text)).to_string();
    assert!(error.contains("E505") && error.contains(limit), "{error:.600}");
}

const DECAY: &str = "param k = 1, m = 1; init N = 1; N' = -k*m*N\n";

#[test]
fn arrays_sums_and_cells() {
    is_refused("param A[i, j] = 1 for i in 1..1e5, j in 1..1e5", "25000000 elements");
    is_refused("param A[i] = 1 for i in 1..1e18", "25000000 elements");
    is_refused("param A[1, 1, 1, 1, 1, 1, 1, 1, 1] = 1", "8 indices");
    is_refused("param s = sum(sum(i*j for i in 1..1e5) for j in 1..1e5)", "2000000000 terms");
    is_refused("space x in 0..1 cells 1e4, y in 0..1 cells 1e4", "20000000 cells");
    is_refused(
        "space x in 0..1 cells 1e7; init u = [1, 2, 3]; u[i]' = 0 for i in 1..3",
        "20000000 states",
    );
}

#[test]
fn sweeps_and_rows() {
    is_refused(&format!("{DECAY}run a {{ time 0..1; vary k in 0..1 step 1e-9 }}"), "10000000 runs");
    is_refused(
        &format!(
            "{DECAY}run a {{ time 0..1; vary k in 0..1 count 1e4; vary m in 0..1 count 1e4 }}"
        ),
        "10000000 runs",
    );
    is_refused(&format!("{DECAY}run a {{ time 0..1 step 1e-9 }}"), "100000000 rows");
}

#[test]
fn functions_that_double_and_double() {
    let chain: String =
        (1..60).map(|k| format!("let f{k}(z) = f{0}(f{0}(z + 1))\n", k - 1)).collect();
    let error = File::parse(&format!("let f0(z) = sin(z)\n{chain}init N = 1; N' = f59(N)"))
        .err()
        .unwrap()
        .to_string();
    assert!(error.contains("E505"), "{error:.600}");
    let chain: String =
        (1..60).map(|k| format!("let f{k}(z) = f{0}(z*2) + f{0}(z + 0.{k}1)\n", k - 1)).collect();
    is_refused(&format!("let f0(z) = sin(z)\n{chain}init N = 1; N' = f59(N)"), "1000000 terms");
}

#[test]
fn chains_of_definitions() {
    let text = |n| {
        format!(
            "init N = 1; N' = -c[{n}]; let c[i] = if i == 1 then N else c[i - 1]*(1 + 1/i) for i in 1..{n}\n"
        )
    };
    is_refused(&text(100_000), "40000 definitions");
    let end = measure(
        &format!("{}run a {{ time 0..0.001; measure end = final(N) }}", text(1999)),
        "a",
        "end",
    );
    assert!((end - (-1f64).exp()).abs() < 1e-7);
}

#[test]
fn ten_thousand_equations_and_terms() {
    let equations: String =
        (1..=10_000).map(|k| format!("init x{k} = 1; x{k}' = -x{k}\n")).collect();
    let terms: Vec<String> = (1..=10_000).map(|k| format!("x{k}")).collect();
    let text = format!(
        "{equations}init y = 0; y' = {}\nrun a {{ time 0..1 step 1; measure total = final(y) }}",
        terms.join(" + ")
    );
    assert!((measure(&text, "a", "total") / 1e4 - (1.0 - (-1f64).exp())).abs() < 1e-7);
}
