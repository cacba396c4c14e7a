#!/usr/bin/env python3
"""Imports every .ode file of a folder, and compares each trajectory with XPPAUT's own.

    benches/xppaut.py target/release/ecolang /usr/share/doc/xppaut/examples/ode
"""

import collections
import json
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile

SPAN = 5
# XPPAUT writes single precision. It reaches that for plain equations, and has only low-order
# methods for delays, integrals and events.
PLAIN = ("meth=83dp,tol=1e-12,atol=1e-14,dt=0.01,nout=1", 1e-5)
ROUGH = ("meth=rungekutta,dt=0.00005,nout=200", 1e-3)
MEMORY = ("meth=volterra,dt=0.001,nout=10,vmaxpts=20000", 1e-3)
MAP = ("nout=1", 1e-5)


def run(*command, cwd):
    return subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=600
    )


def reference(ode, eco, folder):
    """XPPAUT's column names, three of its rows, and how closely they can be trusted."""
    eco = re.sub(r"#.*", "", eco)
    if "(t + 1) =" in eco:
        options, tolerance = MAP
    elif "integral" in eco:
        options, tolerance = MEMORY
    else:
        options, tolerance = ROUGH if re.search(r"\(t - |when |heav|if ", eco) else PLAIN
    start, end = map(float, re.search(r"time (\S+?)\.\.(\S+)", eco).groups())
    options += f",total={min(SPAN, end - start)},trans=0,bound=1e30,maxstor=100000"
    body = re.split(r"(?im)^[ \t]*d(?:one)?\s*$", ode.read_text(errors="replace"))[0]
    # In batch mode XPPAUT would run the named sets instead.
    body = re.sub(r"(?m)^(only|set) (.*\\\n)*.*", "", body)
    (folder / "tight.ode").write_text(f"{body}\n@ {options}\ndone\n")
    table = folder / "tight.dat"
    table.unlink(missing_ok=True)
    said = run("xppaut", "tight.ode", "-silent", "-outfile", table.name, cwd=folder).stdout
    lines = table.read_text().splitlines() if table.exists() else []
    rows = [[float(cell) for cell in line.split()] for line in lines]
    names = re.findall(r"(?m)(?:\d:d(\S+?)/dt|^(\S+?)\(t(?:\+1)?\))=", said.replace(table.name, ""))
    names = [rate or other for rate, other in names]
    for name, first, last in re.findall(r"(?im)^\s*aux\s+([\w.]+)(?:\[(\d+)\.\.(\d+)\])?\s*=", body):
        names += [f"{name}{j}" for j in range(int(first), int(last) + 1)] if first else [name]
    return names, [rows[len(rows) * part // 3 - 1] for part in (1, 2, 3) if rows], tolerance


def spelling(name, eco, is_aux):
    """What the import calls one of XPPAUT's columns."""
    code = re.sub(r"#.*", "", eco)
    word = re.sub(r"\W+", "_", name).strip("_")
    defined = rf"(?im)^\s*let ({word}_*) =" if is_aux else rf"(?im)^\s*(?:let )?({word}_*)(?:'|\(t \+ 1\))? ="
    if found := re.findall(defined, code):
        return max(found, key=len) if is_aux else min(found, key=len)
    stem, number = re.fullmatch(r"(.*?)(\d+)", name).groups()
    array = re.search(rf"(?i)\b({stem}_*)\[", code)[1]
    first = re.search(rf"(?i)\b{array}\[1\] is {stem}(\d+)", eco)
    return f"{array}[{int(number) + 1 - int(first[1] if first else 1)}]"


def verdict(ecolang, ode, folder):
    imported = run(ecolang, "import", ode, cwd=folder)
    if imported.returncode:
        return "refused" if imported.returncode == 2 else "CRASHED", re.search("×.*|$", imported.stderr)[0]
    eco = imported.stdout
    if re.search(r"(?m)^\s*(noise|rate) ", eco):
        return "random", ""
    names, rows, tolerance = reference(ode, eco, folder)
    if len(rows[0] if rows else []) <= 1:
        return "no reference", "XPPAUT writes no trajectory"
    auxes = {name.lower() for name in re.findall(r"(?im)^\s*aux\s+([\w.]+)", ode.read_text(errors="replace"))}
    columns = [spelling(name, eco, name.lower() in auxes) for name in names]
    if len(columns) != len(rows[0]) - 1:
        return "UNMATCHED", f"{len(columns)} names for {len(rows[0]) - 1} columns"
    asked = [(column, row[0], value) for row in rows for column, value in zip(columns, row[1:])]
    asked = [ask for ask in asked if f"let {ask[0]} = 0\n" not in eco]
    measures = "".join(f"measure at{n}_ = {column}({time})\n" for n, (column, time, _) in enumerate(asked))
    start = re.search(r"time (\S+?)\.\.", eco)[1]
    task = f"run compared {{\ntime {start}..{rows[-1][0]}\n{measures}}}\n"
    (folder / "imported.eco").write_text(eco + task)
    ran = run(ecolang, "run", "imported.eco", "compared", "--json", "--no-files", cwd=folder)
    if ran.returncode:
        return "FAILED", json.loads(ran.stdout)["tasks"][0]["error"] if ran.stdout else ran.stderr[:300]
    ours = json.loads(ran.stdout)["tasks"][0]["measures"].values()
    errors = [(abs(own - value) / max(abs(value), 1), column) for own, (column, _, value) in zip(ours, asked)]
    error, column = max(errors)
    return f"agrees to {tolerance:g}" if error <= tolerance else "DIFFERS", f"{error:.1e} in {column}"


def main():
    ecolang, examples, *only = sys.argv[1:]
    counts = collections.Counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder = pathlib.Path(shutil.copytree(examples, pathlib.Path(scratch, "ode")))
        for ode in sorted(folder.glob("*.ode")):
            if not only or ode.stem in only:
                outcome, detail = verdict(pathlib.Path(ecolang).resolve(), ode, folder)
                counts[outcome] += 1
                print(f"{ode.stem:16}{outcome:18}{detail}", flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main()
