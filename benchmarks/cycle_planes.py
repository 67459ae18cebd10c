"""The planes with points of codimension two of cycles: are all found, how fast, and how readably?"""

import statistics
import sys
import time
from pathlib import Path

from common import print_machine, print_table

import eibif
from continuation.records.region import share_of_box
from continuation.results.diagram import frame_of

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from runs import check, diagram_of, runs_in  # noqa: E402


def measure(name: str, run: dict, repeats: int) -> list[object]:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        diagram = diagram_of(run)
        times.append(time.process_time() - began)
    try:
        check(diagram, run)
        verdict = f"all {len(run['points'])}"
    except AssertionError as error:
        verdict = f"FAILS {error}"
    doubtful = [region for region in diagram.regions if not region.certain]
    doubt = sum(share_of_box(region, frame_of(diagram)) for region in doubtful)
    seconds = f"{statistics.median(times):.1f}"
    return [name, verdict, seconds, len(diagram.curves), len(diagram.regions), f"{doubt:.0%}"]


if __name__ == "__main__":
    repeats, *chosen = sys.argv[1:] or ["3"]
    print_machine()
    eibif.diagram(eibif.ei_network(), {"J_EI": (0, 30)})  # compile outside the timings
    runs = runs_in("cycle_runs.json").items()
    rows = [measure(k, run, int(repeats)) for k, run in runs if not chosen or k in chosen]
    print_table(["run", "known points", "seconds", "curves", "regions", "in doubt"], rows)
