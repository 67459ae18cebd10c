"""The paper's lines and planes, beside version 0.2.0, which is installed from git.

Each version keeps one warm process, and the two take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import print_machine, print_table

RELEASE, ROUNDS = "12d7c2f", 7
BOXES = {
    "J_EI": {"J_EI": (0, 30)},
    "J_IE": {"J_IE": (0, 10)},
    "eta_I": {"eta_I": (-10, 2)},
    "Fig. 4(a)": {"J_IE": (0, 10), "J_EI": (0, 40)},
    "Fig. 4(b)": {"J_II": (0, 30), "J_EI": (0, 40)},
    "Fig. 8": {"eta_I": (-10, 2), "eta_E": (0, 2)},
}


def serve() -> None:
    """Answer each box's name with the seconds that it takes."""
    import eibif

    for name in sys.stdin:
        began = time.perf_counter()
        eibif.diagram(eibif.ei_network(), BOXES[name.strip()])
        print(time.perf_counter() - began, flush=True)


def server(**environment: str) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, __file__, "--serve"], env=os.environ | environment, **pipes
    )


def ask(process: subprocess.Popen[str], name: str) -> float:
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def compare() -> None:
    source, rows = f"git+{Path(__file__).resolve().parent.parent.as_uri()}@{RELEASE}", []
    with tempfile.TemporaryDirectory() as folder:
        install = ["pip", "install", "--quiet", "--no-deps", "--target", folder, source]
        subprocess.run([sys.executable, "-m", *install], check=True)
        with server() as present, server(PYTHONPATH=folder) as released:
            for name in BOXES:
                rounds = [[ask(x, name) for x in (present, released)] for _ in range(1 + ROUNDS)]
                times = np.array(rounds[1:])
                ratios = times[:, 0] / times[:, 1]
                spread = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
                rows.append([name, *(f"{x:.2f}" for x in np.median(times, axis=0)), spread])
    print_machine()
    print_table(["diagram", "this version, s", "0.2.0, s", "ratio"], rows)


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else compare()
