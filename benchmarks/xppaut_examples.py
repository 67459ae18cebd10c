"""Read the example files of Debian's xppaut package, and compare short runs with `xppaut -silent`."""

import gzip
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from common import print_table

import eibif

EXAMPLES = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr/share/doc/xppaut")
DURATION, AGREEMENT = 0.5, 1e-4  # XPPAUT writes single precision
OPTIONS = f"""
@ meth=rungekutta,total={DURATION},dt={DURATION / 50000},nout=5000,trans=0,bounds=1e30
@ maxstor=1000,output=output.dat,range=0,tor_per=1e30,poimap=off,stoch=0
"""


def reference(text: str, folder: Path, past: str = "") -> np.ndarray | None:
    """XPPAUT's trajectory, with our numerics in place of the file's own, and these lines for its past."""
    body = re.split(r"(?im)^\s*d\w*(?:\s*$|\s+[^\s=/'(])", text)[0]
    origin = re.findall(r"(?im)^\s*@.*\b(t0=[^,\s]+)", body)[-1:] or ["t0=0"]
    body = re.sub(r"(?im)^\s*(@|only\b|set\b).*$", "", re.sub(r"(?<!\A)\\.*\n", "", body))
    (folder / "model.ode").write_text(f"{body}\n{past}{OPTIONS}@ {origin[0]}\ndone\n", "latin-1")
    (folder / "output.dat").write_text("")
    command = ["xppaut", "model.ode", "-silent"]
    subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=120)
    return (
        np.loadtxt(folder / "output.dat", ndmin=2) if (folder / "output.dat").read_text() else None
    )


def outcome(path: Path, folder: Path) -> str:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    (folder / "ours.ode").write_bytes(data)
    for table in path.parent.glob("*.tab"):
        shutil.copy(table, folder)
    try:
        with warnings.catch_warnings(action="ignore"):
            model = eibif.load_model(folder / "ours.ode")
    except eibif.InputError as error:
        feature = re.search(r": (?:models with )?([^:(]*?)(?: \(.*)? are not supported", str(error))
        if feature:
            return f"refused: {feature[1]}"
        rejected = reference(data.decode("latin-1"), folder) is None
        return "refused as malformed, as by XPPAUT" if rejected else f"ERROR {error}"
    past = "".join(f"{name}(0)={value}\n" for name, value in model.start.items())
    past = f"{past}@ delay={1 + max(model.delays.values())}\n" if model.delays else ""
    theirs = reference(data.decode("latin-1"), folder, past)
    if theirs is None:
        return "loads, but XPPAUT does not run it"
    try:
        run = eibif.simulate(model, DURATION, sample=DURATION / 10)
    except eibif.BlowUp as error:
        return f"DIFFERS {error}"
    ours = np.column_stack([run.t + theirs[0, 0], *(run[name] for name in run.keys())])  # noqa: SIM118
    if ours.shape != theirs.shape:
        return f"DIFFERS in shape, {ours.shape} and {theirs.shape}"
    gap = (abs(ours - theirs) / (1e-3 + abs(theirs).max(axis=0))).max()
    return "loads and agrees" if gap < AGREEMENT else f"DIFFERS by {gap:.1e}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paths = sorted([*EXAMPLES.rglob("*.ode"), *EXAMPLES.rglob("*.ode.gz")])
        results = {path.relative_to(EXAMPLES): outcome(path, Path(scratch)) for path in paths}
    counts = Counter(results.values())
    print_table(["outcome", "files"], [*counts.most_common(), ("**total**", len(results))])
    for name, result in results.items():
        if not result.startswith(("refused", "loads and")):
            print(f"{name}: {result}")
