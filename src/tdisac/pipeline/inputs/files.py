"""The bytes of users' files and archives, within a stated size."""

import os
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tdisac.errors import InputError

MEGABYTE = 1 << 20
_MAX_MEMBERS = 1000


def too_large(path: Path, max_bytes: int, what: str = "the file") -> InputError:
    """The refusal that states the limit."""
    limit = f"{max_bytes / MEGABYTE:g} MB"
    return InputError(f"{path}: {what} is over {limit}; save only what is to be read.")


def checked_stat(path: Path, max_bytes: int) -> os.stat_result:
    """Refuse, unopened, a file that is too large or not regular: a pipe would block."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is a folder, a pipe or a device; give a file's path.")
    if status.st_size > max_bytes:
        raise too_large(path, max_bytes)
    return status


def read_bytes(path: Path, max_bytes: int, count: int | None = None) -> bytes:
    """A regular file, or its first `count` bytes."""
    size = checked_stat(path, max_bytes).st_size
    try:
        with path.open("rb") as file:
            data = file.read(count or size + 1)
            if not count and len(data) > size:  # It is growing, or states no size.
                data += file.read(max_bytes)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path.") from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    return data


@contextmanager
def open_archive(path: Path, max_bytes: int, remedy: str) -> Iterator[zipfile.ZipFile]:
    """A zip file whose members can be read in bounded steps."""
    read_bytes(path, max_bytes, 1)
    try:
        with zipfile.ZipFile(path) as archive:
            if len(archive.infolist()) > _MAX_MEMBERS:
                raise InputError(f"{path}: it has over {_MAX_MEMBERS:,} parts; {remedy}.")
            for info in archive.infolist():
                # zipfile bounds the output of these two methods only.
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{path}: its compression is not read; {remedy}.")
            yield archive
    except (InputError, MemoryError):
        raise
    except Exception:  # A damaged archive raises errors of many types.
        raise damaged(path, remedy) from None


def read_archive(path: Path, max_bytes: int, remedy: str) -> dict[str, bytes]:
    """A zip file's members, which together hold at most `max_bytes`."""
    members, room = {}, max_bytes
    with open_archive(path, max_bytes, remedy) as archive:
        for info in archive.infolist():
            with archive.open(info) as member:
                members[info.filename] = member.read(room + 1)
            room -= len(members[info.filename])
            if room < 0:
                raise too_large(path, max_bytes, "its unpacked content")
    return members


def damaged(path: Path, remedy: str) -> InputError:
    """The refusal of a file that is not what its suffix says."""
    return InputError(f"{path}: it is damaged, locked or not a {path.suffix} file; {remedy}.")
