"""From a path to its unpacked bytes, within the limits on size."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ev_envs.data.formats.paths import is_clutter

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DEEPEST = 4  # archives within archives


def check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_BYTES // 10**6} MB, unpacked: export a shorter period")


class Allowance:
    """Counts what all the parts of one source take, against the limits."""

    def __init__(self) -> None:
        self.n_bytes = 0
        self._n_cells = 0

    def take_bytes(self, count: int) -> None:
        self.n_bytes += count
        check_size(self.n_bytes)

    def take_cells(self, count: int) -> None:
        self._n_cells += count
        if self._n_cells > MAX_CELLS:
            raise ValueError(f"it has over {MAX_CELLS:,} cells: export a shorter period")


def unpack(path: Path) -> bytes:
    """A file's content, out of its gzip or zip wrapping. A workbook stays a zip file."""
    members = dict(unpack_all(path, Allowance()))
    if len(members) != 1:
        raise ValueError(
            f"the archive holds {len(members)} files ({', '.join([*members][:5])}): unpack the one to read"
        )
    return members.popitem()[1]


def unpack_all(path: Path, allowance: Allowance) -> Iterator[tuple[str, bytes]]:
    """Each file that an archive holds, with its name there. Any other file is its own only one, without a name."""
    if not path.is_file():
        raise ValueError("there is no such file")
    check_size(allowance.n_bytes + path.stat().st_size)
    return _members("", path.read_bytes(), allowance, depth=0)


def _members(name: str, content: bytes, allowance: Allowance, depth: int) -> Iterator[tuple[str, bytes]]:
    if depth > _DEEPEST:
        raise ValueError("it is packed too many times over: unpack it")
    if content.startswith(b"\x1f\x8b"):
        inner = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), allowance)
        yield from _members(name, inner, allowance, depth + 1)
        return
    if not content.startswith(b"PK\x03\x04"):
        allowance.take_bytes(len(content))
        yield name, content
        return
    archive = _open_zip(content)
    unpacked_size = sum(member.file_size for member in archive.infolist())
    if _WORKBOOK_PARTS & set(archive.namelist()):
        allowance.take_bytes(unpacked_size)
        yield name, content
        return
    check_size(allowance.n_bytes + unpacked_size)
    if depth:  # or archives of archives with next to nothing in them would never reach the limit
        allowance.take_bytes(len(content))
    files = [member for member in archive.infolist() if not member.filename.endswith("/")]
    for member in sorted(files, key=lambda member: member.filename):
        if not is_clutter(member.filename.removeprefix("./")):
            inner = _read_within_limit(_open_member(archive, member), allowance)
            yield from _members(f"{name}/{member.filename}".lstrip("/"), inner, allowance, depth + 1)


def _open_zip(content: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(content))
    except Exception as error:  # a damaged archive raises many kinds
        raise ValueError(f"its zip packing is damaged ({error})") from error


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member)
    except Exception as error:
        raise ValueError(f"it cannot be unpacked ({error})") from error


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, allowance: Allowance) -> bytes:
    content = io.BytesIO()
    try:
        while allowance.n_bytes + content.tell() <= MAX_BYTES and (part := stream.read(1 << 24)):
            content.write(part)
    except Exception as error:  # each decompressor has its own kinds
        raise ValueError(f"it cannot be unpacked ({error})") from error
    check_size(allowance.n_bytes + content.tell())
    return content.getvalue()
