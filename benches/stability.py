#!/usr/bin/env python3
"""Times the analysis tasks and all of models.eco: stability.py [PATH TO ECOLANG]."""
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests/cases/analysis.eco"


def report(name, target, *arguments, repeats=3):
    """Prints the least wall and processor times of a whole process that writes all its files."""
    program = sys.argv[1] if len(sys.argv) > 1 else ROOT / "target/release/ecolang"
    walls, processors = [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            child = subprocess.Popen([program, "run", *arguments, "--out", folder], stdout=subprocess.DEVNULL)
            _, child.returncode, usage = os.wait4(child.pid, 0)
            walls.append(time.perf_counter() - began)
            processors.append(usage.ru_utime + usage.ru_stime)
        if child.returncode:
            sys.exit(f"{name} failed")
    print(f"{name}: {min(walls):.3f} s, with {min(processors):.3f} s of processor time (target: under {target} s)")


for task in re.findall(r"^branch (\w+)", CASES.read_text(encoding="utf-8"), re.MULTILINE):
    report(f"branch {task}", 1, CASES, task)
report("the 100 × 99 stability map", 3, CASES, "stability_map")
report("all of models.eco", 20, ROOT / "models.eco", repeats=1)
