"""How time and memory grow with a model's size and span, and the large stiff models."""
import subprocess
from pathlib import Path

import ecolang

MODELS = Path(__file__).resolve().parent.parent / "models.eco"
TURING = """model turing {
  param a = 0.1, b = 0.9, d = 40
  space x in 0..100 cells 256, y in 0..100 cells 256
  init u = a + b + 0.01*sin(0.7*x*y)*cos(3*x), v = b/(a + b)^2
  u' = lap(u) + a - u + u^2*v
  v' = d*lap(v) + b - u^2*v
}
"""


def community(n, pace):
    """Dense competition. `pace` is the ratio of the fastest species' growth rate to the slowest's."""
    return f"""model community {{
  param n = {n}
  param r[i] = {pace}^((i - 1)/(n - 1)) for i in 1..n
  param A[i, j] = if i == j then 1 else 0.4*(1 + sin(i*j + 2*i))/sqrt(n) for i in 1..n, j in 1..n
  init N[i] = 0.05 for i in 1..n
  N[i]' = r[i]*N[i]*(1 - sum(A[i, j]*N[j] for j in 1..n)) for i in 1..n
}}
"""


def line(cells):
    return ecolang.block("model plankton_line").replace("5000", str(cells))


def described(process):
    stats = process.tasks[0]["stats"]
    return f"{process.seconds:.2f} s, {process.megabytes:.0f} MB, {stats['steps']} steps of {stats['method']}"


def rows():
    last = None
    for cells in (100, 1000, 10_000, 100_000, 1_000_000):
        process = ecolang.run(line(cells), "time 0..40 step 40", repeats=3 if cells < 1e6 else 1)
        stats = process.tasks[0]["stats"]
        step = process.best() / (stats["steps"] + stats["rejected"])
        growth, last = f", {step / last:.1f} times the last" if last else "", step
        yield f"W5 on {cells} cells", f"compiling {1e3 * stats['compile_seconds']:.1f} ms; {1e6 * step:.1f} µs a step{growth}"
    for name, model, span in (("W4", ecolang.block("model blowflies"), 300_000), ("W5", line(5000), 300)):
        peaks = [ecolang.run(model, f"time 0..{end} step {end / 100}", files=True, memory=True).megabytes for end in (span, 10 * span)]
        yield f"{name} over {span} and {10 * span} units of time", f"{peaks[0]:.1f} MB and {peaks[1]:.1f} MB"
    pattern = "time 0..200 step 200\nexpect final(max(u for x, y) - min(u for x, y)) > 1"
    yield "Turing pattern, 256 × 256, diffusion ratio 40", described(ecolang.run(TURING, pattern, threads=2, memory=True))
    for pace in (1, 10_000):
        process = ecolang.run(community(500, pace), "time 0..1000 step 1000", memory=True)
        yield f"500 competing species, growth rates within a factor of {pace}", described(process)
    fixed = ecolang.run(community(1000, 1), "time 0..10 step 10\nsolve method = rk4, dt = 0.004", repeats=3)
    call = fixed.best() / fixed.tasks[0]["stats"]["rhs_calls"]
    product = float(subprocess.check_output(["cargo", "bench", "-q", "--bench", "product"], cwd=MODELS.parent))
    yield "Rates of 1000 competing species", f"{1e6 * call:.0f} µs a call; faer's matrix-vector product takes {1e6 * product:.0f} µs"
    whole = ecolang.run_text(MODELS.read_text(), threads=2, files=True, memory=True)
    yield f"All {len(whole.tasks)} tasks of models.eco, with files", f"{whole.seconds:.2f} s, {whole.megabytes:.0f} MB"
    times = sorted((task["stats"]["compile_seconds"], task["name"]) for task in whole.tasks)
    yield "Compiling each of them", f"median {1e3 * times[len(times) // 2][0]:.1f} ms; most {1e3 * times[-1][0]:.1f} ms, for `{times[-1][1]}`"
