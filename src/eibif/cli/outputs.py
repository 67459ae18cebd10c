"""The files that a command writes. None may destroy what the user cannot compute again."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from continuation.errors import InputError
from continuation.formats.files import check_writable
from continuation.formats.models import MODEL_SUFFIXES
from eibif.cli.arguments import WINDOW
from eibif.cli.pictures import check_window
from eibif.cli.terminal import say

STANDARD_OUTPUT = "-"
_PICTURES = (".png", ".pdf", ".svg", ".eps", ".ps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
_PRECIOUS = {
    **dict.fromkeys(MODEL_SUFFIXES, "a model"),
    ".py": "a script",
    ".eibif": "a saved diagram",
}


def check_outputs(arguments: Namespace) -> None:
    """Every file must be writable, and none may be an input, a model or another output."""
    file = getattr(arguments, "file", None)
    taken = {Path(file).resolve(): "the input"} if file else {}
    for option in ("plot", "csv", "save", "html"):
        path = getattr(arguments, option, None)
        if path is None or path is WINDOW or (path, option) == (STANDARD_OUTPUT, "csv"):
            continue
        check_named(option, path)
        check_writable(path)
        target = Path(path).resolve()
        if victim := taken.get(target) or _precious(target, option):
            raise InputError(f"--{option} {path} would overwrite {victim}")
        taken[target] = f"the file of --{option}"
    if arguments.csv == STANDARD_OUTPUT and getattr(arguments, "json", False):
        raise InputError("--csv - and --json cannot both print; give --csv a file")
    if arguments.plot is WINDOW:
        check_window()
    elif arguments.plot is not None and Path(arguments.plot).suffix.lower() not in _PICTURES:
        raise InputError(
            f"--plot {arguments.plot}: the name must end in one of {', '.join(_PICTURES)}"
        )


def check_named(option: str, path: str) -> None:
    if path == STANDARD_OUTPUT:
        raise InputError(f"--{option} needs a name; only --csv can print to standard output")


def _precious(target: Path, option: str) -> str | None:
    """What the file is, if it exists and is not of the kind that the option writes."""
    suffixes = [suffix.lower() for suffix in target.suffixes if suffix.lower() != ".txt"]
    if not target.is_file() or not suffixes or (suffixes[-1], option) == (".eibif", "save"):
        return None
    return _PRECIOUS.get(suffixes[-1])


def write_csv(arguments: Namespace, write: Callable[[Path], None]) -> None:
    if arguments.csv == STANDARD_OUTPUT:
        with TemporaryDirectory() as folder:
            write(path := Path(folder, "table.csv"))
            say(path.read_text("utf-8-sig").removesuffix("\n"))
    elif arguments.csv:
        write(Path(arguments.csv))


def summarise(arguments: Namespace, summary: object) -> None:
    """Print the summary, unless the CSV has taken its place."""
    if arguments.csv != STANDARD_OUTPUT:
        say(summary)
