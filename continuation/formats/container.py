"""The ZIP file round a saved diagram, opened so that a small file cannot fill the memory."""

import io
import zipfile
from collections.abc import Mapping

from continuation.errors import InputError

MEGABYTE = 1_000_000
MAX_RATIO = 20  # of an entry's size to the whole file's. Real diagrams stay below 10


class TooLarge(InputError):
    """An entry would unpack to more than is allowed."""


def pack(entries: Mapping[str, bytes], allowances: Mapping[str, int]) -> bytes:
    """The entries are undated, so that equal contents give equal files."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in entries.items():
            # What `unpack` might refuse is not compressed at all.
            method = zipfile.ZIP_DEFLATED if len(data) <= allowances[name] else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(name), data, method, 1)
    return out.getvalue()


def unpack(data: bytes, name: str, allowance: int) -> bytes:
    """One entry, which may have `allowance` bytes, or MAX_RATIO times those of the file."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entry, limit = archive.getinfo(name), max(allowance, MAX_RATIO * len(data))
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is compressed by another method")  # which inflates without limit
        if entry.file_size > limit:
            raise TooLarge(
                f"its {name} would unpack to {entry.file_size // MEGABYTE:,} MB, and the limit is "
                f"{allowance // MEGABYTE} MB or {MAX_RATIO} times the file's size"
            )
        with archive.open(entry) as file:
            return file.read(entry.file_size + 1)  # the header may understate the size
