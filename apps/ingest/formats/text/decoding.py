"""From a file's bytes to its text."""

import codecs
import gzip
import io
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from apps.ingest.formats import limits
from apps.ingest.formats.limits import LARGEST_FILE
from apps.ingest.formats.parquet.blocks import csv_blocks, is_parquet
from apps.ingest.formats.problems import Level, Problem, Unreadable
from smoltweb.common.errors import Refusal

BYTES_AT_ONCE = 4 * 1024**2
START_CHARACTERS = 1 << 16
SAMPLE_BYTES = 1 << 16  # from which the encoding is told
GZIP = b"\x1f\x8b"

_UNICODE = ["utf_8", "utf_16", "utf_32"]
_UNMARKED = ["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
_WESTERN = "cp1252"
# Python has these among its codecs, but no table is saved in them.
_NO_ENCODINGS = {"charmap", "idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}
_BAD = "\udfff"  # stands for bytes that do not decode, until their row is known
codecs.register_error("smoltweb.mark", lambda error: (_BAD, error.end))

_EXAMPLES = "such as cp1250, cp1251, cp932 or mac_roman"
_RETYPE_IT = "The rows above it are. Type it again, and save the whole file as CSV UTF-8."
_NAME_IT = f"Save the whole file as CSV UTF-8, or give its encoding (--encoding), {_EXAMPLES}."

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


def check_encoding(name: str) -> None:
    try:
        "a".encode(name)  # which refuses a codec that is not of text
        if codecs.lookup(name).name not in _NO_ENCODINGS:
            return
    except (LookupError, ValueError):
        pass
    raise Refusal(f"{json.dumps(name[:80])} is not an encoding. Give the name of one, {_EXAMPLES}.")


class Text:
    """A file's text in pieces of whole lines, each ending as `\\n`. It can be gone through more than once.

    A code page given as `encoding` is for a file that is not Unicode, so that one answer serves a folder.
    """

    def __init__(self, file: bytes | IO[bytes], encoding: str = "") -> None:
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self._origin = self._file.tell()
        self._given = encoding
        self._encoding = encoding if encoding and codecs.lookup(encoding).name.startswith("utf") else ""
        self._found = ""  # by the library
        self.warnings: list[Problem] = []  # about how it was decoded, so far

    def __iter__(self) -> Iterator[str]:
        for row, text in self._numbered(BYTES_AT_ONCE):
            if not text.isascii():
                self._check(text, row)
                text = _without_odd_spaces(text)
            yield text

    def start(self) -> str:
        return _start_of(self)

    def glimpse(self) -> str:
        """The start, quickly and unchecked. Good only for finding the header."""
        start = _start_of(text for _, text in self._numbered(START_CHARACTERS))
        return _without_odd_spaces(start).replace(_BAD, "\ufffd")

    def whole(self) -> str:
        texts, size = [], 0
        for text in self:
            texts.append(text)
            if (size := size + len(text)) > limits.LARGEST_WHOLE_TEXT:
                raise Unreadable(
                    f"A file of this format may hold {limits.LARGEST_WHOLE_TEXT:,} characters. {_SPLIT_IT}"
                )
        return "".join(texts)

    def _check(self, text: str, row: int) -> None:
        if (at := text.find(_BAD)) >= 0:
            name = codecs.lookup(self._encoding).name
            remedy, options = (_RETYPE_IT, []) if self._found in _UNICODE else (_NAME_IT, ["encoding"])
            raise Unreadable(_problem_at(text, at, row, f"This cell is not {name} text. {remedy}", options))
        if self._found != _WESTERN:
            return
        # Western text is hardly ever valid UTF-8 by chance.
        if not (as_utf8 := text.encode(_WESTERN).decode(errors="ignore")).isascii():
            misread = _first_accent(as_utf8)[0].encode().decode(_WESTERN, errors="ignore")
            message = f"This cell reads as UTF-8 and others do not, as when two files are joined. {_NAME_IT}"
            raise Unreadable(_problem_at(text, max(text.find(misread), 0), row, message, ["encoding"]))
        if not self.warnings:
            message = (
                f"The file is not UTF-8, so it was read as {_WESTERN}. If this text looks wrong, undo the "
                "upload. Then save the file as CSV UTF-8, or give its encoding, and load it again."
            )
            at = _first_accent(text).start()
            self.warnings.append(_problem_at(text, at, row, message, ["encoding"], "warning"))

    def _numbered(self, size: int) -> Iterator[tuple[int, str]]:
        """Each piece, after the row at which it starts."""
        row = 1
        for lines in self._lines(size):
            text = _with_plain_line_ends(lines).rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
            if (at := text.find("\0")) >= 0:
                raise Unreadable(Problem(_NOT_TEXT, row + text.count("\n", 0, at)))
            yield row, text
            row += text.count("\n")

    def _lines(self, size: int) -> Iterator[str]:
        rest = ""
        for text in self._decoded(size):
            text = rest + text
            if len(text) > limits.LONGEST_LINE and not any(
                text.find(end, 0, limits.LONGEST_LINE + 1) >= 0 for end in "\n\r"
            ):
                too_long = f"A line is over {limits.LONGEST_LINE:,} bytes long. Save the table again as CSV."
                raise Unreadable(_NOT_TEXT if "\0" in text else too_long)
            # One or two \r at the very end may be the start of a line's ending.
            unsure = 2 if text.endswith("\r\r") else text.endswith("\r")
            end = max(text.rfind("\n"), text.rfind("\r", 0, len(text) - unsure)) + 1
            text, rest = text[:end], text[end:]
            if text:
                yield text
        if rest:
            yield rest

    def _decoded(self, size: int) -> Iterator[str]:
        self._file.seek(self._origin)
        if is_parquet(self._file):
            yield from codecs.iterdecode(csv_blocks(self._file, size), "utf-8")
            return
        start, blocks = peek(unpacked_blocks(self._file, size), 1000)
        _refuse_binary(start)
        # An ATS receiver fills the rest of a block of memory with zeros whenever logging stops.
        if b"ATS Sonic Receiver" in start:
            blocks = (block.replace(b"\0", b"") for block in blocks)
        is_wide = b"\0" in start[:4]
        # ASCII reads alike in all but the wide encodings, so the choice waits for the first accent.
        while not (self._encoding or is_wide) and (block := next(blocks, None)) is not None:
            if block.isascii():
                yield block.decode()
                continue
            at = re.search(rb"[^\0-\x7f]", block).start()  # type: ignore[union-attr]
            at = max(block.rfind(b"\n", 0, at), block.rfind(b"\r", 0, at)) + 1
            yield block[:at].decode()
            blocks = chain([block[at:]], blocks)
            break
        sample, blocks = peek(blocks, SAMPLE_BYTES)
        if not sample:
            return
        if not self._encoding:
            self._found = _encoding_of(sample, self._given, is_wide)
            self._encoding = self._found or self._given or "utf-8"  # which refuses it at its first bad byte
        try:
            yield from codecs.iterdecode(blocks, self._encoding, "smoltweb.mark")
        except UnicodeError as error:
            message = f"This is not {self._encoding} text: {error}. {_NAME_IT}"
            raise Unreadable(Problem(message, options=["encoding"])) from error


def _encoding_of(sample: bytes, given: str, is_wide: bool) -> str:
    """Empty where none fits."""
    from charset_normalizer import from_bytes  # slow to import, and ASCII needs none

    end = len(sample)
    while len(sample) == SAMPLE_BYTES and not sample[end - 2 : end].isascii():
        end -= 4  # half a character would rule out the right encoding
    # Offered more encodings, the library garbles short sheets.
    others = _UNMARKED if is_wide else [] if given else [_WESTERN]
    best = from_bytes(sample[:end], cp_isolation=[*_UNICODE, *others], preemptive_behaviour=False).best()
    return best.encoding if best else ""


def _first_accent(text: str) -> re.Match[str]:
    return next(re.finditer(r"[^\0-\x7f]", text))


def _problem_at(
    text: str, at: int, first_row: int, message: str, options: list[str], level: Level = "error"
) -> Problem:
    """It quotes the cell that holds this character."""
    before = re.split(r"[,;\t\"\n]", text[max(at - 40, 0) : at])[-1]
    cell = before + re.split(r"[,;\t\"\n]", text[at : at + 200])[0]
    row = first_row + text.count("\n", 0, at)
    return Problem(message, row, None, cell.replace(_BAD, "\ufffd"), level, options=options)


def _start_of(texts: Iterable[str]) -> str:
    start = ""
    for text in texts:
        if len(start := start + text[:START_CHARACTERS]) >= START_CHARACTERS:
            break
    return start[:START_CHARACTERS]


def peek(blocks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and the blocks from their start again."""
    taken, length = [], 0
    while length < size and (block := next(blocks, None)) is not None:
        taken.append(block)
        length += len(block)
    return b"".join(block[:size] for block in taken)[:size], chain(iter(taken), blocks)


def unpacked_blocks(file: IO[bytes], size: int) -> Iterator[bytes]:
    """From where the file stands. It may be packed with gzip."""
    origin = file.tell()
    is_packed = file.read(len(GZIP)) == GZIP
    file.seek(origin)
    source = gzip.GzipFile(fileobj=file, mode="rb") if is_packed else file
    total = 0
    try:
        while block := source.read(size):
            total += len(block)
            if total > LARGEST_FILE:
                raise Unreadable(f"The file holds over {LARGEST_FILE:,} bytes. {_SPLIT_IT}")
            if total > max(limits.ANY_PACKING_UP_TO, limits.TIGHTEST_PACKING * file.tell()):
                raise Unreadable(
                    f"This file unpacks to over {limits.TIGHTEST_PACKING} times its size, which no table "
                    "of records does. If it is one, unpack it and load the result."
                )
            yield block
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        if not is_packed:
            raise
        raise Unreadable(_DAMAGED_GZIP) from error


def _without_odd_spaces(text: str) -> str:
    # Marks turn up inside a file too, where several were joined, and odd spaces where text was pasted in.
    return text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u202f", " ")


def _with_plain_line_ends(text: str) -> str:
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
