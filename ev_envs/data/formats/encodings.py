"""From bytes to text."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE = 100_000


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
