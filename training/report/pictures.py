"""Figures as files, and as images inside a page."""

import base64
import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STILL_KINDS = ("png", "pdf", "svg")
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_TEXT_AS_TEXT: Any = {"svg.fonttype": "none", "svg.hashsalt": "", "pdf.fonttype": 42}  # publishers refuse Type 3


def kind_of(path: Path, kinds: Sequence[str], flag: str) -> str:
    """Which of these kinds of file a path names; any other raises `ValueError`."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in kinds or path.is_dir():
        endings = " or ".join([", ".join(f".{ending}" for ending in kinds[:-1]), f".{kinds[-1]}"])
        raise ValueError(f"cannot write {path}: give {flag} a file name that ends in {endings}")
    return kind


def picture_bytes(figure: "Figure", kind: str, dpi: int = 100) -> bytes:
    """The content of a file of one of `STILL_KINDS`."""
    import matplotlib  # it is slow to import

    file = io.BytesIO()
    with matplotlib.rc_context(_TEXT_AS_TEXT), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in fonts of its own
        figure.savefig(file, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return file.getvalue()


def embed(figure: "Figure") -> str:
    """The figure as the `src` of an image."""
    return "data:image/svg+xml;base64," + base64.b64encode(picture_bytes(figure, "svg")).decode()
