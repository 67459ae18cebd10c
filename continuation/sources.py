"""Digests of source code, so that nothing made by other code is taken for our own."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_ENGINE = Path(__file__).parent
# At a file's top level. Parsing all the source properly would slow down every start.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


def _digest(paths: Iterable[Path]) -> str:
    parts = sorted(hashlib.sha256(_source(path)).digest() for path in paths)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _imported_files(path: Path, root: Path) -> list[Path]:
    """The files of the engine, or of the packages in `root`, that a file imports."""

    def modules() -> Iterator[str]:
        for package, listed in _IMPORT.findall(_source(path).decode()):
            names = re.findall(r"[\w.]+", listed)
            yield from (package, *(f"{package}.{name}" for name in names)) if package else names

    files = []
    for module in modules():
        package = module.partition(".")[0]
        if package == _ENGINE.name or path.is_relative_to(root / package):
            folder = _ENGINE.parent if package == _ENGINE.name else root
            files.append(folder.joinpath(*module.split(".")).with_suffix(".py"))
    return [file for file in files if file.is_file()]


@cache
def module_digest(module: str, file: str) -> str:
    """Of a module's source, and of all of ours that it imports, directly or not."""
    root = Path(file).parents[module.count(".")]
    files = [Path(file)]
    for path in files:  # grows on the way
        files += [
            other for other in dict.fromkeys(_imported_files(path, root)) if other not in files
        ]
    return _digest(files)


@cache
def package_digest(folder: Path = _ENGINE) -> str:
    """Of all the source in a folder, by default the engine's."""
    return _digest(folder.rglob("*.py"))
