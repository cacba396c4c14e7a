"""The five papers: all of models.eco, each of its branches, and a stability map."""
import re
from pathlib import Path

import ecolang

MODELS = (Path(__file__).resolve().parent.parent / "models.eco").read_text()


def rows():
    whole = ecolang.run_text(MODELS, threads=2, files=True, memory=True)
    yield f"All {len(whole.tasks)} tasks of models.eco, with files", f"{whole.seconds:.2f} s, {whole.megabytes:.0f} MB"
    longest = max(whole.tasks, key=lambda task: task["stats"]["compile_seconds"])
    yield "Its longest compiling", f"{1e3 * longest['stats']['compile_seconds']:.1f} ms, for `{longest['name']}`"
    branches = re.findall(r"^branch (\w+)", MODELS, re.M)
    seconds, name = max((ecolang.run_text(MODELS, name, threads=2).seconds, name) for name in branches)
    yield f"The slowest of its {len(branches)} `branch` tasks", f"{seconds:.2f} s, for `{name}`"
    grid = "equilibria map: bazykin { vary ε in 0.005..0.995 count 100; vary α in 0.01..0.99 count 99 }\n"
    yield "Stability map, 100 × 99", f"{ecolang.run_text(MODELS + grid, 'map', threads=2, files=True).seconds:.2f} s"
