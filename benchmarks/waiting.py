"""How long whole processes take, from the very first run after installing on."""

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
        model, cache = Path(scratch) / "new.ode", ""
        figures = ["figures", "--out", f"{scratch}/figures"]
        diagram = ["diagram", str(model), "--vary", "I=0:2"]
        for what, arguments, cold, repeats, target in (
            ("the first `eibif diagram`", diagram, True, 3, 30),
            ("the first `eibif figures`", figures, True, 3, 45),
            ("`eibif figures`", figures, False, 3, 5),
            ("a new model, from its file to a diagram", diagram, False, 7, 1.5),
            ("`eibif --help`", ["--help"], False, 7, 0.3),
        ):
            runs = []
            for _ in range(repeats):
                model.write_text(NEW_MODEL.format(rate=0.08 + 0.01 * random.random()))
                cache = tempfile.mkdtemp(dir=scratch) if cold else cache
                runs.append(whole_process("-m", "eibif", *arguments, NUMBA_CACHE_DIR=cache))
            seconds, megabytes = sorted(runs)[repeats // 2]
            rows.append([what, f"{seconds:.2f}", target, f"{megabytes:.0f}"])
    print_table(["process", "seconds", "target", "peak MB"], rows)
