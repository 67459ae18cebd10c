"""The pictures that a command draws, into a file or in a window."""

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

from continuation.errors import InputError
from continuation.formats.files import write_bytes
from eibif.cli.arguments import WINDOW


def check_window() -> None:
    """Raises InputError unless matplotlib can open one here."""
    from matplotlib import pyplot
    from matplotlib.backend_bases import FigureManagerBase

    trial = pyplot.figure()
    has_window = type(trial.canvas.manager) is not FigureManagerBase
    pyplot.close(trial)
    if not has_window:
        raise InputError(
            "no window can be opened here; give --plot a file, such as `--plot out.png`"
        )


def new_figure(target: object, width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    if target is not WINDOW:
        return Figure(figsize=(width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def write(figure: Any, target: Any) -> None:
    """A window waits until the command has printed all."""
    if target is not WINDOW:
        picture = io.BytesIO()
        figure.savefig(picture, format=Path(target).suffix[1:].lower(), dpi=150)
        write_bytes(target, picture.getvalue())


def show_windows(arguments: Namespace) -> None:
    if getattr(arguments, "plot", None) is WINDOW:
        from matplotlib import pyplot

        pyplot.show()
