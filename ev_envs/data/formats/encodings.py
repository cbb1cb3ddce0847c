"""From bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE = 20_000
_LATIN = ("cp1252", "cp1250")  # Western and Central European
_OTHER_SCRIPTS = ("gb18030", "cp932", "cp949", "big5", "cp1251")  # Chinese, Japanese, Korean, Chinese, Cyrillic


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
    guess = _guess_code_page(content)
    return content.decode(guess, "replace"), guess, True


def _guess_code_page(content: bytes) -> str:
    """The first of the usual code pages under which the detector finds the text about as orderly as under any."""
    # A table is mostly digits, which would drown the few words that tell code pages apart.
    cells = re.findall(rb"[^\r\n,;\t]+", content[: 50 * _SAMPLE])
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    if len(sample) > _SAMPLE:
        sample = sample[:_SAMPLE].rpartition(b" ")[0]
    has_foreign_words = re.search(rb"(?:[\x80-\xff][@-~]?){3}", sample)  # accents come in ones and twos
    if has_foreign_words:
        candidates = _scripts_by_likelihood(sample)
    else:
        candidates = list(_LATIN)
        sample = re.sub(rb"[\xa3\xa5](?![a-z])", b"", sample)  # the pound and yen signs, which pass for Polish letters
    disorder = {
        name: match.chaos
        for name in candidates
        for match in from_bytes(sample, cp_isolation=[name], threshold=1.0, preemptive_behaviour=False)
    }
    tolerated = min(disorder.values(), default=0) + (0.03 if has_foreign_words else 0.2)
    return next((name for name in disorder if disorder[name] <= tolerated), _LATIN[0])


def _scripts_by_likelihood(sample: bytes) -> list[str]:
    """A few words are orderly under several code pages, but the bytes that they use hint at one."""
    high = [byte for byte in sample if byte >= 0x80]
    names = [*_OTHER_SCRIPTS, *_LATIN]
    if min(high) >= 0xA0:  # in Japanese, these would be only half-width letters and rare signs
        names.remove("cp932")
    if sum(byte >= 0xE0 for byte in high) > 0.7 * len(high):  # small Cyrillic letters, or rare Chinese signs
        names.sort(key=lambda name: name != "cp1251")
    return names
