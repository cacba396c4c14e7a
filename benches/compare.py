"""Times ecolang beside hand-written C, and with --rivals beside packaged solvers. Prints Markdown tables."""
import os
import subprocess
import sys
from pathlib import Path

import ecolang
import numpy as np
import scaling
from bench import error, reference
from commands import TARGETS, chosen, timed
from models import FOLD

# Seconds for which a task is repeated.
PATIENCE = 1.0
# Runs in a row, for the workloads that take less than a millisecond.
TURNS = 15
# The rivals that were fastest when all were timed, and the quickest as a whole process on W1.
FASTEST = dict(W1="heyoka xppaut", W2="numbalsoda", W3="desolve", W4="desolve", W5="numbalsoda", W6="pydiffsol",
               W7="pypde", W8="heyoka")
OPTIONS = {"--rivals": lambda row: row["peer"] in FASTEST[row["workload"]].split(), "--all-rivals": lambda row: True}
PARTS = [*TARGETS, "scaling", "stability", "populations"]


def final_state(w, process):
    """In the layout of the peers."""
    if w == "W8":
        return np.ravel([list(point["measures"].values()) for point in process.tasks[0]["points"]])
    if w == "W6":
        slots = np.empty((256, 3))
        slots[FOLD] = np.transpose([process.final[name] for name in "uvw"])
        return slots.ravel()
    if w in ("W5", "W7"):
        return np.ravel([process.final[name].T for name in "uv"])
    return np.array(process.final["table"][1:], float)


def loosest(w, target):
    """The first tolerance, by decades, that meets the target while the next one does too."""
    model, clauses = ecolang.workload(w)
    passed = None
    for decade in range(3, 16):
        setting = f"{clauses}\nsolve rtol = 1e-{decade}"
        found = error(w, final_state(w, ecolang.run(model, setting, threads=2, files=w != "W8")), reference(w))
        if found <= target and passed:
            return passed
        passed = (model, setting, f"1e-{decade}", found) if found <= target else None
    raise RuntimeError(f"{w} does not reach {target}")


def warm(model, setting, threads):
    once = ecolang.run(model, setting, threads=threads)
    repeats = int(np.clip(PATIENCE / once.best(), 5, 300))
    return ecolang.run(model, setting, threads=threads, repeats=repeats).best()


def back_to_back(model, setting):
    """One run's time among several alike, with no compiling between them to empty the caches. They are too few for lanes."""
    return warm(model.replace("{", "{\n  param turn = 0", 1), f"{setting}\nvary turn in 1..{TURNS}", 1) / TURNS


def milliseconds(seconds):
    return "" if seconds is None else f"{float(f'{1e3 * seconds:.3g}'):g}"


def table(header, rows):
    print("\n" + "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]))


def fastest(rows, key):
    best = min((row for row in rows if row["ok"] and row[key]), key=lambda row: row[key], default=None)
    return f"{milliseconds(best[key])} {best['peer']}" if best else ""


def compare(workloads, is_wanted):
    solving, whole, parallel = [], [], []
    for w, target in ((w, target) for w in workloads for target in TARGETS[w]):
        print(w, target, file=sys.stderr)
        model, setting, rtol, found = loosest(w, target)
        threads = 2 if w == "W8" else 1
        peers = [row for row in chosen() if (row["workload"], row["target"]) == (w, target)]
        c = timed(next(row for row in peers if row["peer"] == "C"))
        ours = warm(model, setting, threads)
        in_a_row = back_to_back(model, setting) if ours < 1e-3 else None
        rivals = [timed(row) for row in peers if row["peer"] != "C" and is_wanted(row)]
        for row in rivals:
            print(" ", row, file=sys.stderr)
        cold = min((ecolang.run(model, setting, threads=threads) for _ in range(7)), key=lambda process: process.seconds)
        stats, name = cold.tasks[0]["stats"], f"{w}, {target:.0e}"
        solving.append([name, rtol, stats["method"], f"{stats['steps']}+{stats['rejected']}", f"{found:.1e}", milliseconds(ours),
                        milliseconds(c["warm_s"]), f"{ours / c['warm_s']:.2f}", fastest(rivals, "warm_s"),
                        milliseconds(in_a_row)])
        whole.append([name, milliseconds(cold.best("compile_seconds")), milliseconds(cold.seconds),
                      fastest([row for row in rivals if row["peer"] == "xppaut"], "cold_s"),
                      fastest([row for row in rivals if row["peer"] != "xppaut"], "cold_s")])
        if w in ("W7", "W8"):
            one, two = (ours if count == threads else warm(model, setting, count) for count in (1, 2))
            peak = ecolang.run(model, setting, threads=2, files=True, memory=True).megabytes
            parallel.append([w, milliseconds(one), milliseconds(two), f"{one / two:.2f}", f"{peak:.0f}"])
    table(["Workload, target", "rtol", "Method", "Steps+rejected", "Error", "ecolang, ms", "C, ms", "Ratio", "Fastest rival, ms",
           "Back to back, ms"], solving)
    table(["Workload, target", "Compiling, ms", "Whole process, ms", "XPPAUT, ms", "Fastest other rival, ms"], whole)
    if parallel:
        table(["Workload", "One thread, ms", "Two threads, ms", "Gain", "Peak MB"], parallel)


if __name__ == "__main__":
    names = [name for name in sys.argv[1:] if name not in OPTIONS] or PARTS
    if unknown := set(names) - set(PARTS):
        sys.exit(f"unknown: {', '.join(unknown)}; usage: run [--rivals | --all-rivals] [W1 ... W8] [scaling] [stability] [populations]")
    if workloads := [name for name in names if name in TARGETS]:
        compare(workloads, lambda row: any(OPTIONS[name](row) for name in OPTIONS if name in sys.argv))
    if "scaling" in names:
        table(["Case", "Measured"], scaling.rows())
    for name in ("stability", "populations"):
        if name in names:
            print(flush=True)
            subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), os.environ["ECOLANG"]], check=True)
