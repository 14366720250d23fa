"""Users' text files, in the encodings that people save them in."""

import codecs
from pathlib import Path

from tdisac.errors import InputError
from tdisac.pipeline.inputs.files import MEGABYTE, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, megabytes: int = 1) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or cp1252, and turn every line ending into a newline."""
    data = read_bytes(path, megabytes * MEGABYTE)
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 3:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ("utf-8-sig", "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not a text file; save it as CSV or YAML in UTF-8.")
