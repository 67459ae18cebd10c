"""How long whole processes take, from the very first run after installing to the last figure."""

import random
import tempfile
from pathlib import Path

from common import print_machine, print_table, whole_process

NEW_MODEL = """par I=0
v'=v-v^3/3-w+I
w'={rate}*(v+0.7-0.8*w)
init v=-1, w=-0.5
"""

if __name__ == "__main__":
    print_machine()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        model, out = Path(scratch) / "new.ode", ["--out", f"{scratch}/figures"]

        def measure(what: str, limit: float, *arguments: str, repeats: int = 1) -> None:
            runs = []
            for _ in range(repeats):
                model.write_text(NEW_MODEL.format(rate=0.08 + 0.01 * random.random()))
                runs.append(
                    whole_process("-m", "eibif", *arguments, NUMBA_CACHE_DIR=f"{scratch}/cache")
                )
            seconds, megabytes = sorted(runs)[repeats // 2]
            rows.append([what, f"{seconds:.2f}", limit, f"{megabytes:.0f}"])

        measure("`eibif figures`, with nothing compiled", 45, "figures", *out)
        measure("`eibif figures`", 8, "figures", *out, repeats=3)
        measure("`eibif --help`", 0.3, "--help", repeats=5)
        measure(
            "a new model, from its file to a diagram",
            3,
            "diagram",
            str(model),
            "--vary",
            "I=0:2",
            repeats=5,
        )
        whole_process("-m", "eibif", "figures", "10", *out, NUMBA_CACHE_DIR=f"{scratch}/cache")
        measure("`eibif figures 7`", 60, "figures", "7", *out)
        measure("`eibif figures --all`", 120, "figures", "--all", *out)
    print_table(["process", "seconds", "target", "peak MB"], rows)
