"""The command line. Nothing heavy is imported until a command needs it."""

import gc
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from continuation.errors import ComputationError, InputError, ModelWarning
from continuation.interrupts import interruptible
from eibif.cli.arguments import parser
from eibif.cli.terminal import showing_progress, warn


def run() -> int:
    """The program. Its libraries make a million lasting objects, which need not be swept often."""
    gc.set_threshold(200_000, 20, 20)
    status = main()
    gc.freeze()
    return status


@interruptible
def _command(arguments: Namespace) -> int | None:
    from eibif.cli import commands, pictures

    status = getattr(commands, arguments.command)(arguments)
    pictures.show_windows(arguments)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 on success, 1 if a computation fails, 2 for bad input, 130 on Ctrl-C."""
    if not (sys.argv[1:] if argv is None else argv):
        parser().print_help()
        return 0
    arguments = parser().parse_args(argv)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # Greek names on a console that lacks them
    try:
        with showing_progress(), warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = lambda message, *_: warn(str(message))  # type: ignore[assignment,misc]
            return _command(arguments) or 0
    except (InputError, ComputationError, OSError) as error:
        print(f"eibif: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("eibif: interrupted", file=sys.stderr)
        return 130
