"""Which encoding a file's bytes are in."""

import codecs
import re
from collections.abc import Iterable

_MARKS = [  # UTF-32 first: its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949"]
_HIGH_BITS = bytes(byte >> 7 for byte in range(256))
SAMPLE_BYTES = 20_000


def wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for encoding, high_bytes in [("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])]:
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def code_page(blocks: Iterable[bytes]) -> str:
    """Western Windows, unless whole words are outside ASCII: detectors go wrong on a few accents."""
    sample = b""
    for block in blocks:
        block = block.replace(codecs.BOM_UTF8, b"")
        if sample:
            sample += block
        elif not block.isascii() and (word := block.translate(_HIGH_BITS).find(b"\1" * 4)) >= 0:
            sample = block[max(block.rfind(b"\n", 0, word), block.rfind(b"\r", 0, word)) + 1 :]
        if len(sample) > SAMPLE_BYTES:
            break
    if not sample:
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    if len(sample) > SAMPLE_BYTES:  # cut at a space or comma: half a character would rule out the right page
        sample = sample[:SAMPLE_BYTES].rstrip(bytes(range(0x30, 0x100)))
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best and best.encoding in ("cp949", "gb18030"):
        return _korean_or_chinese(sample) or best.encoding
    return best.encoding if best else "cp1252"


def _korean_or_chinese(sample: bytes) -> str | None:
    """They use the same bytes. Korean is nearly all Hangul, and Chinese read as Korean is a third Hanja."""
    letters = {letter for letter in sample.decode("cp949", errors="replace") if not letter.isascii()}
    others = sum(
        not "\uac00" <= letter <= "\ud7a3" for letter in letters if letter.isalpha() or letter == "\ufffd"
    )
    if 10 * others > len(letters):
        return "gb18030"
    return "cp949" if len(letters) >= 6 else None  # fewer may all be Hangul by chance


def decode_mixed(block: bytes, encoding: str) -> str:
    """What is valid UTF-8 stays so, because rows may have been added to such a file by another program."""
    if encoding != "cp1252":
        return "".join(_decode_line(line, encoding) for line in block.splitlines(keepends=True))
    if block.decode(errors="ignore").isascii():
        return block.decode(encoding, errors="replace")
    # Western text is hardly ever valid UTF-8 by chance.
    return re.sub(
        r"[\udc80-\udcff]",
        lambda byte: byte[0].encode(errors="surrogateescape").decode(encoding, errors="replace"),
        block.decode(errors="surrogateescape"),
    )


def _decode_line(line: bytes, encoding: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(encoding, errors="replace")
