"""From a file's bytes to its text."""

import codecs
import gzip
import io
import re
import zlib

from apps.ingest.formats.problems import Problem, Unreadable

LARGEST_FILE = 1024**3  # bytes, packed or unpacked
GZIP = b"\x1f\x8b"

_EXPORT_IT = "Export its detections as CSV from VUE, and load that."
_SAVE_AS_CSV = "Workbooks are not read. Save each sheet as CSV, and load those."
_UNPACK_IT = "Unpack it, and load the files in it. Of packed files only gzip (.gz) is read."
_BINARY = {
    b"VRLF": f"This is a receiver's binary log (.vrl), a closed format. {_EXPORT_IT}",
    b"VDAT\0": f"This is a receiver's binary log (.vdat), a closed format. {_EXPORT_IT}",
    b"\xd0\xcf\x11\xe0": f"This is an Excel workbook (.xls) or another Office file. {_SAVE_AS_CSV}",
    b"\xfd7zXZ": f"This is an xz archive. {_UNPACK_IT}",
    b"7z\xbc\xaf": f"This is a 7z archive. {_UNPACK_IT}",
    b"BZh91AY": f"This is a bzip2 archive. {_UNPACK_IT}",
    GZIP: "This file was packed with gzip twice. Unpack it once, and load the result.",
    b"%PDF": "This is a PDF document. Load the table that it was made from, as CSV.",
}
_MARKS = [  # UTF-32 first: its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(data: bytes) -> tuple[str, list[Problem]]:
    """The text, with every line ending as `\\n`, and any warning about how it was decoded."""
    data = unpack(data, LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise Unreadable(f"The file holds over {LARGEST_FILE:,} bytes. Split it, by receiver or by year.")
    _refuse_binary(data)
    text, warnings = _decode(data)
    text = tidy(text).rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise Unreadable("This is a binary file, or a damaged one. Export or save the table as CSV.")
    return text, warnings


def read_start(data: bytes) -> str:
    """The first lines of a file, given its first bytes. Good only for finding the header."""
    data = unpack(data, 1 << 16, whole=False)
    return tidy(data.decode(_wide_encoding(data) or "utf-8", errors="replace"))


def tidy(text: str) -> str:
    # Marks turn up inside a file too, where several were joined, and odd spaces where text was pasted in.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u202f", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def unpack(data: bytes, limit: int, whole: bool = True) -> bytes:
    """At most `limit` bytes of the content."""
    if not data.startswith(GZIP):
        return data[:limit]
    try:
        if not whole:
            return zlib.decompressobj(wbits=31).decompress(data, limit)
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            content = io.BytesIO()
            while (room := limit - content.tell()) and (piece := packed.read(min(room, 1 << 24))):
                content.write(piece)
            return content.getvalue()
    except (OSError, EOFError, zlib.error) as error:
        raise Unreadable("This gzip file is damaged or cut short. Copy or pack it again.") from error


def _refuse_binary(data: bytes) -> None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if b"xl/workbook." in data or b"opendocument.spreadsheet" in data[:200]:
            raise Unreadable(f"This is a workbook (.xlsx, .xlsm or .ods). {_SAVE_AS_CSV}")
        raise Unreadable(f"This is a zip archive. {_UNPACK_IT}")
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise Unreadable(f"This is a tar archive. {_UNPACK_IT}")
    for signature, reason in _BINARY.items():
        if data.startswith(signature):
            raise Unreadable(reason)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for encoding, high_bytes in [("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])]:
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _decode(data: bytes) -> tuple[str, list[Problem]]:
    wide = _wide_encoding(data)
    try:
        return data.decode(wide or "utf-8"), []
    except UnicodeDecodeError as error:
        if wide:
            raise Unreadable(f"This is not whole {wide.upper()} text. Save it again as CSV UTF-8.") from error
        row = data.count(b"\n", 0, error.start) + 1
    encoding = _code_page(data)
    # Line by line, because rows may have been added to a UTF-8 file by another program.
    lines = [_decode_line(line, encoding) for line in data.split(b"\n")]
    sample = re.search(r"[^,;\t\"]*[^\0-\x7f][^,;\t\"\r]*", lines[row - 1][:2000])
    message = (
        f"The file is not UTF-8, so it was read as {encoding}. "
        "If this text looks wrong, save the file as CSV UTF-8 and load it again."
    )
    return "\n".join(lines), [Problem(message, row, value=sample[0] if sample else None, level="warning")]


def _decode_line(line: bytes, encoding: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        if encoding != "cp1252":
            return line.decode(encoding, errors="replace")
    # Western text is hardly ever valid UTF-8 by chance, so whatever is valid stays.
    return re.sub(
        r"[\udc80-\udcff]",
        lambda byte: byte[0].encode(errors="surrogateescape").decode(encoding, errors="replace"),
        line.decode(errors="surrogateescape"),
    )


def _code_page(data: bytes) -> str:
    """Western Windows, unless whole words are outside ASCII: detectors go wrong on a few accents."""
    if word := re.search(rb"[\x80-\xff]{4}", data.removeprefix(codecs.BOM_UTF8)):
        from charset_normalizer import from_bytes  # slow to import, and seldom needed

        start = data.rfind(b"\n", 0, word.start()) + 1
        pages = ["cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949"]
        if best := from_bytes(data[start : start + 20_000], cp_isolation=pages).best():
            return best.encoding
    return "cp1252"
