"""Draw figures into a folder, with a second process for half of the diagrams."""

import gc
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from continuation.cores import available_cores
from continuation.numerics.precompile import prepare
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
    elsewhere: dict[int, Future[Drawn]] = {}
    with ExitStack() as stack:
        if len(diagrams) >= _WORTH_A_PROCESS and available_cores() > 1:
            from continuation.sweeps.workers import Workers

            helper = stack.enter_context(Workers(1))
            helper.submit(_start_helper)
            prepare(_load())  # on a first run, for both processes
            later = diagrams[len(diagrams) // 2 :]
            elsewhere = {number: helper.submit(_draw, number, folder) for number in later}
        for number in numbers:
            report(f"Fig. {number}")
            drawn = None
            if number in elsewhere:
                with suppress(RuntimeError):  # the helper has died, or its error will show here too
                    drawn = elsewhere[number].result()
            yield drawn or _draw(number, folder, cluster)


def _load() -> tuple[Callable[..., object], ...]:
    """Import what diagrams need, and return their kernels."""
    from continuation.curves.kernels import FOR_DIAGRAMS
    from eibif.figures import bifurcations  # noqa: F401

    return FOR_DIAGRAMS


def _start_helper() -> None:
    gc.disable()  # it is short-lived, and most of its objects last
    _load()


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
