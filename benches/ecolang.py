"""Runs the ecolang binary on a model's text, as a user would."""
import json
import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

WORKLOADS = Path(__file__).with_name("workloads.eco").read_text()


@dataclass
class Process:
    tasks: list
    seconds: float
    megabytes: float
    # Each field's last row, and the last row of the table under "table".
    final: dict

    def best(self, stat="solve_seconds"):
        return min(task["stats"][stat] for task in self.tasks)


def block(start):
    """The block of workloads.eco that begins with these words."""
    return re.search(rf"^{start}\b.*?^}}\n", WORKLOADS, re.M | re.S).group()


def workload(name):
    """A workload's model, and the clauses of its task."""
    header, *clauses, _ = block(f"run {name.lower()}").splitlines()
    return block("model " + header.split()[2]), "\n".join(clauses)


def peak_megabytes(pid):
    """The child's own peak. What wait4 reports would include this interpreter's, from before the exec."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found.group(1)) / 1024 if found else 0


def run(model, clauses, *, repeats=1, **options):
    """One process, which runs the same task `repeats` times."""
    return run_text(model + "".join(f"run r{k} {{\n{clauses}\n}}\n" for k in range(repeats)), **options)


def run_text(text, *, threads=1, files=False, memory=False):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "m.eco").write_text(text)
        command = [os.environ["ECOLANG"], "run", "m.eco", "--json", "--threads", str(threads)]
        command += ["--out", "out"] if files else ["--no-files"]
        with open(folder / "summary", "w") as out, open(folder / "log", "w") as log:
            began, peak = time.perf_counter(), 0
            child = subprocess.Popen(command, cwd=folder, stdout=out, stderr=log)
            while memory and child.poll() is None:
                peak = max(peak, peak_megabytes(child.pid))
                time.sleep(0.002)
            status, seconds = child.wait(), time.perf_counter() - began
        if status != 0:
            raise RuntimeError((folder / "log").read_text() + (folder / "summary").read_text()[:2000])
        final = {path.name.split(".")[1]: np.load(path)[-1] for path in folder.glob("out/r0.*.npy")}
        for path in folder.glob("out/r0.csv"):
            final["table"] = path.read_text().splitlines()[-1].split(",")
        return Process(json.loads((folder / "summary").read_text())["tasks"], seconds, peak, final)
