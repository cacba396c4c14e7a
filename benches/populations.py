#!/usr/bin/env python3
"""Times a fit and some models with chance: populations.py [PATH TO ECOLANG]."""
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = sys.argv[1] if len(sys.argv) > 1 else ROOT / "target/release/ecolang"
REPEATS = 3

# For each: what a step is, the model, and the task's clauses.
MODELS = {
    "two events, final(N)": ("events", "rate 100: N += 1; rate N: N -= 1", "time 0..1e5; measure m = final(N)"),
    "two events, min(N)": ("events", "rate 100: N += 1; rate N: N -= 1", "time 0..2e4; measure m = min(N)"),
    "a seasonal rate": ("events", "rate 100 + 50*sin(t): N += 1; rate N: N -= 1", "time 0..500; measure m = final(N)"),
    "logistic with noise": ("steps", "noise e; N' = N*(1 - N/100) + 0.3*N*e", "time 0..2e4; measure m = final(N)"),
}


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def best(*arguments):
    """The least processor time and the least wall time of a whole process, and its task's steps."""
    runs = []
    for _ in range(REPEATS):
        spent, began = processor_seconds(), time.perf_counter()
        done = subprocess.run([PROGRAM, "run", *arguments, "--json", "--no-files"], capture_output=True, check=True)
        steps = json.loads(done.stdout)["tasks"][0]["stats"]["steps"]
        runs.append((processor_seconds() - spent, time.perf_counter() - began, steps))
    return map(min, zip(*runs))


seconds, wall, _ = best(ROOT / "examples/hare_and_lynx.eco", "pelts")
print(f"hare and lynx, six estimates: {wall:.3f} s, with {seconds:.3f} s of processor time (target: under 0.2 s)")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "m.eco"
    for name, (unit, model, clauses) in MODELS.items():
        path.write_text(f"init N = 100; {model}\nrun r {{ {clauses} }}\n")
        seconds, _, steps = best(path, "--threads", "1")
        print(f"{name}: {steps / seconds / 1e6:.2f} million {unit} a second on one core")
print("(target for the first: at least 20 million)")
