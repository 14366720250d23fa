"""The bytes of users' files and archives, within a stated size."""

import io
import stat
import zipfile
from pathlib import Path

from tdisac.errors import InputError

MEGABYTE = 1 << 20
_MAX_MEMBERS = 1000


def too_large(path: Path, max_bytes: int, what: str = "the file") -> InputError:
    """The refusal that states the limit."""
    limit = f"{max_bytes / MEGABYTE:g} MB"
    return InputError(f"{path}: {what} is over {limit}; save only what is to be read.")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a regular file. Anything else is refused unopened, since a pipe would block."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder, a pipe or a device; give a file's path.")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path.") from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    return data


def read_archive(path: Path, max_bytes: int, remedy: str) -> dict[str, bytes]:
    """A zip file's members, which together hold at most `max_bytes`."""
    data = read_bytes(path, max_bytes)
    members, room = {}, max_bytes
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if len(archive.infolist()) > _MAX_MEMBERS:
                raise InputError(f"{path}: it has over {_MAX_MEMBERS:,} parts; {remedy}.")
            for info in archive.infolist():
                # zipfile bounds the output of these two methods only.
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{path}: its compression is not read; {remedy}.")
                with archive.open(info) as member:
                    members[info.filename] = member.read(room + 1)
                room -= len(members[info.filename])
                if room < 0:
                    raise too_large(path, max_bytes, "its unpacked content")
    except InputError:
        raise
    except Exception:  # A damaged archive raises errors of many types.
        raise damaged(path, remedy) from None
    return members


def damaged(path: Path, remedy: str) -> InputError:
    """The refusal of a file that is not what its suffix says."""
    return InputError(f"{path}: it is damaged, locked or not a {path.suffix} file; {remedy}.")
