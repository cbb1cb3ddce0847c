"""From a path to its unpacked bytes, and from bytes to text."""

import codecs
import gzip
import io
import re
import zipfile
from pathlib import Path
from typing import IO

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml"}
_SAMPLE = 100_000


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


def decode(content: bytes, encoding: str | None) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that had to be guessed."""
    chosen = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:200]
    if not chosen and head.count(0) > len(head) / 4:
        chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(chosen or "utf-8").removeprefix("\ufeff"), chosen or "utf-8", False
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not an encoding") from None
    except UnicodeError as error:
        if chosen:
            raise ValueError(f"it is not {chosen} text ({error}): give encoding=") from None
    chinese = content[:_SAMPLE].decode("gb2312", "replace")
    # Accented letters decode to single Chinese characters at most, and to faults.
    is_chinese = re.search("[\u4e00-\u9fff]{2}", chinese) and chinese.count("\ufffd") <= 1 + len(chinese) // 1000
    guess = "gb18030" if is_chinese else "cp1252"
    return content.decode(guess, "replace"), guess, True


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
