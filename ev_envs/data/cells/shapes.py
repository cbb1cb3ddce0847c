"""Group a column's cells by their shape, such as `00/00/0000 0:00`, so that each spelling is parsed only once."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

MISSING = frozenset(["", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "n/e", "nan", "nat", "null", "none", "?"])

_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_MOST_SHAPES = 20_000


class Shapes:
    """Iterating gives each shape with the positions of its cells."""

    def __init__(self, texts: pa.Array) -> None:
        _, offsets, data = texts.buffers()
        content = data.to_pybytes() if data else b""
        self._bytes = np.frombuffer(content, np.uint8)
        self._starts = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts)]
        buffers = [None, offsets, pa.py_buffer(content.translate(_TO_ZERO))]
        self._coded = pa.Array.from_buffers(
            pa.large_string(), len(texts), buffers, offset=texts.offset
        ).dictionary_encode()

    def __iter__(self) -> Iterator[tuple[str, np.ndarray]]:
        """A column of very many shapes is free text; the cells beyond those given stay unread."""
        codes = self._coded.indices.to_numpy()
        order, ends = np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:_MOST_SHAPES]
        return zip(self._coded.dictionary[:_MOST_SHAPES].to_pylist(), np.split(order, ends), strict=False)

    def digits(self, shape: str, rows: np.ndarray, start: int, end: int) -> np.ndarray:
        """The whole number that `shape[start:end]` stands for in each of `rows`."""
        places, number = self._starts[rows] + len(shape[:start].encode()), np.zeros(rows.size, np.int64)
        for i in range(end - start):
            number = 10 * number + (self._bytes[places + i] - ord("0"))
        return number
