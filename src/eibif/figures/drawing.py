"""Draw figures into a folder, with a second process for half of the diagrams.

Run as a module, this is that helper. Its arguments are the folder and the figures' numbers.
"""

import gc
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from continuation.compiler.precompile import prepare
from continuation.cores import available_cores
from continuation.progress import report
from eibif.figures import DIAGRAMS

_WORTH_A_PROCESS = 3  # diagrams: a helper needs as long to start as one of them takes


class Drawn(NamedTuple):
    number: int
    values: list[tuple[str, str, str]]  # (quantity, ours, the paper's)
    warnings: list[str]


def draw(numbers: Sequence[int], folder: Path, cluster: Executor | None) -> Iterator[Drawn]:
    """Write each figure with its data, and yield them in order. A `cluster` computes Fig. 7."""
    diagrams = [number for number in numbers if number in DIAGRAMS]
    shares = len(diagrams) >= _WORTH_A_PROCESS and available_cores() > 1
    later = diagrams[len(diagrams) // 2 :] if shares else []
    with _helper(later, folder) as answers:
        for number in numbers:
            report(f"Fig. {number}")
            # Whatever the helper fails at is done here, where its error can show.
            answer = next(answers, None) if number in later else None
            yield Drawn(*json.loads(answer)) if answer else _draw(number, folder, cluster)


@contextmanager
def _helper(numbers: list[int], folder: Path) -> Iterator[Iterator[str]]:
    """One line for each of these figures that another process has drawn, in order."""
    process = None
    if numbers and not getattr(sys, "frozen", False):
        command = [sys.executable, "-m", __name__, str(folder.resolve()), *map(str, numbers)]
        settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"}
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        with suppress(OSError):
            process = subprocess.Popen(
                command, env=settings, stdin=pipe, stdout=pipe, stderr=quiet, text=True
            )
    if process is None:
        yield iter(())
        return
    with process:
        assert process.stdin and process.stdout
        try:
            prepare(_load())  # on a first run, for both processes
            process.stdin.close()
            yield process.stdout
        finally:
            process.kill()


def _load() -> tuple[Callable[..., object], ...]:
    """Import what diagrams need, and return their kernels."""
    from continuation.curves.kernels import FOR_DIAGRAMS
    from eibif.figures import bifurcations  # noqa: F401

    return FOR_DIAGRAMS


def _draw(number: int, folder: Path, cluster: Executor | None = None) -> Drawn:
    from eibif.figures import bifurcations, courses, grid

    parts = folder / "fig7_parts"  # kept until the figure is written, so that it resumes
    if number == 7:
        sheet = grid.figure_7(cluster, parts)
    else:
        sheet = getattr(bifurcations if number in DIAGRAMS else courses, f"figure_{number}")()
    sheet.write(folder, f"fig{number}")
    if number == 7:
        shutil.rmtree(parts)
    return Drawn(number, sheet.values, sheet.warnings)


if __name__ == "__main__":
    gc.disable()  # it is short-lived, and most of its objects last
    _load()
    sys.stdin.read()  # which ends once the kernels are compiled
    for wanted in sys.argv[2:]:
        print(json.dumps(_draw(int(wanted), Path(sys.argv[1]))), flush=True)
