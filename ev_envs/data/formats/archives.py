"""From a path to its unpacked bytes, within the limits on size."""

import gzip
import io
import re
import zipfile
from pathlib import Path
from typing import IO

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000

_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml"}


def check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_BYTES // 10**6} MB, unpacked: export a shorter period")


def unpack(path: Path) -> bytes:
    """A file's content, out of its gzip or zip wrapping. A workbook stays a zip file."""
    if not path.is_file():
        raise ValueError("there is no such file")
    check_size(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if content.startswith(b"PK\x03\x04"):
        archive = _open_zip(content)
        if not _WORKBOOK_PARTS & set(archive.namelist()):
            content = _only_member(archive)
            if content.startswith(b"PK\x03\x04"):
                _open_zip(content)
    return content


def _open_zip(content: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except Exception as error:  # a damaged archive raises many kinds
        raise ValueError(f"its zip packing is damaged ({error})") from error
    check_size(sum(member.file_size for member in archive.infolist()))
    return archive


def _only_member(archive: zipfile.ZipFile) -> bytes:
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", name)]
    if len(names) != 1:
        raise ValueError(f"the archive holds {len(names)} files ({', '.join(names[:5])}): unpack the one to read")
    try:
        member = archive.open(names[0])
    except Exception as error:
        raise ValueError(f"it cannot be unpacked ({error})") from error
    return _read_within_limit(member)


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    try:
        while content.tell() <= MAX_BYTES and (part := stream.read(1 << 24)):
            content.write(part)
    except Exception as error:  # each decompressor has its own kinds
        raise ValueError(f"it cannot be unpacked ({error})") from error
    check_size(content.tell())
    return content.getvalue()
