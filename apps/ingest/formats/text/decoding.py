"""From a file's bytes to its text."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import IO

from apps.ingest.formats import limits
from apps.ingest.formats.limits import LARGEST_FILE
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.text.encodings import code_page, decode_mixed, wide_encoding

BYTES_AT_ONCE = 4 * 1024**2
START_CHARACTERS = 1 << 16
GZIP = b"\x1f\x8b"

_SPLIT_IT = "Split it, by receiver or by year."
_NOT_TEXT = "This is a binary file, or a damaged one. Export or save the table as CSV."
_DAMAGED_GZIP = "This gzip file is damaged or cut short. Copy or pack it again."
_EXPORT_IT = "Export its detections as CSV from VUE, and load that."
_PACKED_TWICE = "It is not read from within gzip. Unpack it once, and load the result."
_UNPACK_IT = "Unpack it, and load the files in it. Of packed files only .zip and .gz are read."
_BINARY = {
    b"VRLF": f"This is a receiver's binary log (.vrl), a closed format. {_EXPORT_IT}",
    b"VDAT\0": f"This is a receiver's binary log (.vdat), a closed format. {_EXPORT_IT}",
    b"\xd0\xcf\x11\xe0": f"This is an Excel workbook (.xls) or another Office file. {_PACKED_TWICE}",
    b"\xfd7zXZ": f"This is an xz archive. {_UNPACK_IT}",
    b"7z\xbc\xaf": f"This is a 7z archive. {_UNPACK_IT}",
    b"BZh91AY": f"This is a bzip2 archive. {_UNPACK_IT}",
    GZIP: "This file was packed with gzip twice. Unpack it once, and load the result.",
    b"%PDF": "This is a PDF document. Load the table that it was made from, as CSV.",
}


class Text:
    """A file's text in pieces of whole lines, each ending as `\\n`. It can be gone through more than once."""

    def __init__(self, file: bytes | IO[bytes]) -> None:
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self._origin = self._file.tell()
        self._code_page = ""
        self.warnings: list[Problem] = []  # about how it was decoded, so far

    def __iter__(self) -> Iterator[str]:
        row, is_padded = 1, False
        for block in self._lines():
            # An ATS receiver fills the rest of a block of memory with zeros whenever logging stops.
            if is_padded := is_padded or (row <= 10 and b"ATS Sonic Receiver" in block[:1000]):
                block = block.replace(b"\0", b"")
            try:
                text = tidy(block.decode())
            except UnicodeDecodeError as error:
                text = tidy(self._decode_legacy(block, error.start, row))
            text = text.rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
            if "\0" in text:
                raise Unreadable(_NOT_TEXT)
            row += text.count("\n")
            yield text

    def start(self) -> str:
        start = ""
        for text in self:
            if len(start := start + text[:START_CHARACTERS]) >= START_CHARACTERS:
                break
        return start[:START_CHARACTERS]

    def whole(self) -> str:
        texts, size = [], 0
        for text in self:
            texts.append(text)
            if (size := size + len(text)) > limits.LARGEST_WHOLE_TEXT:
                raise Unreadable(
                    f"A file of this format may hold {limits.LARGEST_WHOLE_TEXT:,} characters. {_SPLIT_IT}"
                )
        return "".join(texts)

    def _decode_legacy(self, block: bytes, first_bad: int, row: int) -> str:
        if not self._code_page:
            position = self._file.tell()
            self._code_page = code_page(self._lines())
            self._file.seek(position)
        text = decode_mixed(block, self._code_page)
        if not self.warnings:
            above = tidy(block[:first_bad].decode()).count("\n")
            line = tidy(text).split("\n", above + 1)[above][:2000]
            sample = re.search(r"[^,;\t\"]*[^\0-\x7f][^,;\t\"]*", line)
            message = (
                f"The file is not UTF-8, so it was read as {self._code_page}. "
                "If this text looks wrong, save the file as CSV UTF-8 and load it again."
            )
            self.warnings.append(
                Problem(message, row + above, None, sample[0] if sample else None, "warning")
            )
        return text

    def _lines(self) -> Iterator[bytes]:
        rest = b""
        for block in self._narrow_blocks():
            block = rest + block
            if len(block) > limits.LONGEST_LINE and not any(
                block.find(end, 0, limits.LONGEST_LINE + 1) >= 0 for end in (b"\n", b"\r")
            ):
                too_long = f"A line is over {limits.LONGEST_LINE:,} bytes long. Save the table again as CSV."
                raise Unreadable(_NOT_TEXT if b"\0" in block else too_long)
            # One or two \r at the very end may be the start of a line's ending.
            unsure = 2 if block.endswith(b"\r\r") else block.endswith(b"\r")
            end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, len(block) - unsure)) + 1
            block, rest = block[:end], block[end:]
            if block:
                yield block
        if rest:
            yield rest

    def _narrow_blocks(self) -> Iterator[bytes]:
        """UTF-16 and UTF-32 become UTF-8, in which a line's end can be found without decoding."""
        blocks, start = self._blocks(), b""
        while len(start) < 512 and (block := next(blocks, b"")):
            start += block
        _refuse_binary(start)
        blocks = chain(_cut(start), blocks)
        if not (wide := wide_encoding(start)):
            yield from blocks
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(blocks, wide))
        except UnicodeError as error:
            raise Unreadable(f"This is not whole {wide.upper()} text. Save it again as CSV UTF-8.") from error

    def _blocks(self) -> Iterator[bytes]:
        self._file.seek(self._origin)
        is_packed = self._file.read(len(GZIP)) == GZIP
        self._file.seek(self._origin)
        source = gzip.GzipFile(fileobj=self._file, mode="rb") if is_packed else self._file
        size = 0
        try:
            while block := source.read(BYTES_AT_ONCE):
                size += len(block)
                if size > LARGEST_FILE:
                    raise Unreadable(f"The file holds over {LARGEST_FILE:,} bytes. {_SPLIT_IT}")
                if size > max(limits.ANY_PACKING_UP_TO, limits.TIGHTEST_PACKING * self._file.tell()):
                    raise Unreadable(
                        f"This file unpacks to over {limits.TIGHTEST_PACKING} times its size, which no table "
                        "of records does. If it is one, unpack it and load the result."
                    )
                yield block
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            if not is_packed:
                raise
            raise Unreadable(_DAMAGED_GZIP) from error


def _cut(data: bytes) -> Iterator[bytes]:
    return (data[at : at + BYTES_AT_ONCE] for at in range(0, len(data), BYTES_AT_ONCE))


def read_text(data: bytes) -> tuple[str, list[Problem]]:
    """The text, with every line ending as `\\n`, and any warning about how it was decoded."""
    text = Text(data)
    return text.whole(), text.warnings


def read_start(data: bytes) -> str:
    """The first lines of a file, given its first bytes. Good only for finding the header."""
    try:
        if data.startswith(GZIP):
            data = zlib.decompressobj(wbits=31).decompress(data, START_CHARACTERS)
    except zlib.error as error:
        raise Unreadable(_DAMAGED_GZIP) from error
    return tidy(data[:START_CHARACTERS].decode(wide_encoding(data) or "utf-8", errors="replace"))


def tidy(text: str) -> str:
    # Marks turn up inside a file too, where several were joined, and odd spaces where text was pasted in.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u202f", " ")
    if "\r" not in text:
        return text
    if "\r" not in (from_windows := text.replace("\r\n", "\n")):
        return from_windows
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _refuse_binary(data: bytes) -> None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if b"xl/workbook." in data or b"opendocument.spreadsheet" in data[:200]:
            raise Unreadable(f"This is a workbook (.xlsx, .xlsm or .ods). {_PACKED_TWICE}")
        raise Unreadable(f"This is a zip archive. {_PACKED_TWICE}")
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise Unreadable(f"This is a tar archive. {_UNPACK_IT}")
    for signature, reason in _BINARY.items():
        if data.startswith(signature):
            raise Unreadable(reason)
