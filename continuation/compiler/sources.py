"""Digests of source code, so that nothing made by other code is taken for our own."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_ENGINE = Path(__file__).parent.parent
# At a file's top level. Parsing all the source properly would slow down every start.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _own_digest(path: Path) -> bytes:
    return hashlib.sha256(_source(path)).digest()


def _digest(paths: Iterable[Path]) -> str:
    parts = sorted(map(_own_digest, paths))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _imported_files(path: Path, root: Path) -> list[Path]:
    """The files of the engine, or of the packages in `root`, that a file imports."""

    def modules() -> Iterator[str]:
        for package, listed in _IMPORT.findall(_source(path).decode()):
            names = re.findall(r"[\w.]+", listed)
            yield from (package, *(f"{package}.{name}" for name in names)) if package else names

    own = path.relative_to(root).parts[0] if path.is_relative_to(root) else None
    files = []
    for module in modules():
        package = module.partition(".")[0]
        if package in (_ENGINE.name, own):
            files.append(
                _modules_in(_ENGINE if package == _ENGINE.name else root / package).get(module)
            )
    return [file for file in files if file]


@cache
def _modules_in(package: Path) -> dict[str, Path]:
    """Its files, by the names that import them."""
    found: dict[str, Path] = {}
    for folder, _, names in os.walk(package):
        prefix = os.path.relpath(folder, package.parent).replace(os.sep, ".")
        found |= {f"{prefix}.{x[:-3]}": Path(folder, x) for x in names if x.endswith(".py")}
    return found


@cache
def module_digest(module: str, file: str) -> str:
    """Of a module's source, and of all of ours that it imports, directly or not."""
    root = Path(file).parents[module.count(".")]
    files, seen = [Path(file)], {Path(file)}
    for path in files:  # grows on the way
        files += (new := set(_imported_files(path, root)) - seen)
        seen |= new
    return _digest(files)


@cache
def package_digest(folder: Path = _ENGINE) -> str:
    """Of all the source in a folder, by default the engine's."""
    return _digest(folder.rglob("*.py"))
