"""Keep a UTF-8 copy of each upload that release 0.2.0 decoded otherwise than it would be decoded now.

Undo, and actel's files, read uploads again, and must find the same names in them. This is 0.2.0's decoder.
"""

import codecs
import hashlib
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO

from charset_normalizer import from_bytes
from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db.models import QuerySet

from apps.ingest.formats import limits
from apps.ingest.formats.containers import container_of
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.text.decoding import BYTES_AT_ONCE, Text, peek, unpacked_blocks

_MARKS = [  # UTF-32 first: its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949"]
_HIGH_BITS = bytes(byte >> 7 for byte in range(256))
SAMPLE_BYTES = 20_000


def keep_utf8_copies(uploads: QuerySet, about_to_store: Callable[[str], None] = lambda name: None) -> None:
    """A zip needs none: each file in it is an upload of its own."""
    for study, name, sha256 in uploads.order_by().values_list("study", "file", "sha256").distinct():
        if not default_storage.exists(name):
            continue
        with default_storage.open(name) as file:
            if not (digest := _digest_if_different(file)) or not _is_whole(file, sha256):
                continue
            with tempfile.TemporaryFile(dir=settings.SMOLTWEB_HOME) as copy:
                copy.writelines(text.encode() for text in _old_text(file))
                about_to_store(path := f"uploads/{study}/{digest}")
                if not (default_storage.exists(path) and default_storage.size(path) == copy.tell()):
                    path = default_storage.save(path, File(copy))
        uploads.filter(file=name).update(utf8_file=path, utf8_sha256=digest)


def _digest_if_different(file: IO[bytes]) -> str | None:
    """Of the old text. None too for a file that was refused."""
    try:
        if container_of(file) or all(_is_plain(block) for block in unpacked_blocks(file, BYTES_AT_ONCE)):
            return None
        old = _digest(text.encode() for text in _old_text(file))
    except (Unreadable, UnicodeError):
        return None
    file.seek(0)
    try:
        return old if _digest(text.encode() for text in Text(file)) != old else None
    except Unreadable:
        return old


def _is_plain(block: bytes) -> bool:
    return block.isascii() and b"\0" not in block


def _is_whole(file: IO[bytes], sha256: str) -> bool:
    """A copy of a damaged file would hide the damage from undo."""
    file.seek(0)
    return _digest(iter(lambda: file.read(BYTES_AT_ONCE), b"")) == sha256


def _digest(blocks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    return digest.hexdigest()


def _old_text(file: IO[bytes]) -> Iterator[str]:
    page, is_padded = "", None
    for block in _old_lines(file):
        if is_padded is None:
            is_padded = b"ATS Sonic Receiver" in block[:1000]
        if is_padded:
            block = block.replace(b"\0", b"")
        try:
            text = block.decode()
        except UnicodeDecodeError:
            if not page:
                position = file.tell()
                page = _code_page(_old_lines(file))
                file.seek(position)
            text = _decode_mixed(block, page)
        if "\0" in (text := _tidy(text).rstrip("\x1a\0")):
            raise Unreadable("It is binary.")
        yield text


def _tidy(text: str) -> str:
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u202f", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _old_lines(file: IO[bytes]) -> Iterator[bytes]:
    """Blocks of whole lines, with UTF-16 and UTF-32 made UTF-8."""
    file.seek(0)
    start, blocks = peek(unpacked_blocks(file, BYTES_AT_ONCE), 512)
    if wide := _wide_encoding(start):
        blocks = (text.encode() for text in codecs.iterdecode(blocks, wide))
    rest = b""
    for block in blocks:
        block = rest + block
        unsure = 2 if block.endswith(b"\r\r") else block.endswith(b"\r")
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, len(block) - unsure)) + 1
        block, rest = block[:end], block[end:]
        if len(rest) > limits.LONGEST_LINE:
            raise Unreadable("A line is too long.")
        if block:
            yield block
    if rest:
        yield rest


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for encoding, high_bytes in [("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])]:
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _code_page(blocks: Iterable[bytes]) -> str:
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


def _decode_mixed(block: bytes, encoding: str) -> str:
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
