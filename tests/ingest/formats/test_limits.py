import gzip
import io

import pytest

from apps.ingest.formats import limits
from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from tests.ingest.samples import STATIONS, VUE, VUE_HEADER

ROW = "2020-05-02 01:02:03,101,A69-1303-1"


class Endless(io.RawIOBase):
    """A file that goes on for ever, so that only a limit can end the reading."""

    def __init__(self, start, repeated):
        self.start, self.repeated, self.at = start.encode(), repeated.encode(), 0

    def seek(self, at, whence=0):
        self.at = at

    def tell(self):
        return self.at

    def read(self, size):
        head = self.start[self.at : self.at + size]
        skip = max(0, self.at - len(self.start)) % len(self.repeated)
        self.at += size
        return (head + (self.repeated * (size // len(self.repeated) + 2))[skip:])[:size]


@pytest.mark.parametrize(
    ("start", "repeated", "words"),
    [
        (VUE_HEADER, "x", "A line is over"),
        (VUE_HEADER, "\0", "binary"),
        (VUE_HEADER + '"', "x\n", "A cell is over"),
        (VUE_HEADER.strip() + "".join(f",c{n}" for n in range(990)) + "\n", "\n", "names 1000 columns"),
        (VUE_HEADER.strip() + "".join(f",c{n}" for n in range(991)) + "\n", ROW + "\n", "over 1000 columns"),
        ("station,line\n", "Weir,A1\n", "may have 200,000 rows"),
    ],
    ids=["line", "zeros", "cell", "short rows", "columns", "sheet"],
)
def test_an_endless_file_is_refused(start, repeated, words, monkeypatch):
    monkeypatch.setattr(limits, "ANY_SHORT_ROWS_UP_TO", 10**6)
    with pytest.raises(Unreadable, match=words):
        read_file(Endless(start, repeated), Options())


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_cell_may_be_as_long_as_the_limit(quote):
    def content(length):
        return f"{VUE}{ROW},{quote}{'é' * length}{quote}\n".encode()

    assert read_file(content(limits.LONGEST_CELL), Options()).rows == 7
    with pytest.raises(Unreadable, match="row 8: A cell is over 100,000"):
        read_file(content(limits.LONGEST_CELL + 1), Options())


def test_a_file_that_packs_too_well_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "ANY_PACKING_UP_TO", 10**6)
    with pytest.raises(Unreadable, match="times its size"):
        read_file(gzip.compress((VUE_HEADER + f"{ROW}\n" * 10**5).encode()), Options())


@pytest.mark.parametrize(
    ("limit", "content", "words"),
    [("MOST_ROWS", VUE, "over 2 rows"), ("MOST_WHOLE_CELLS", STATIONS, "may have 0 rows")],
)
def test_too_many_rows_are_refused(limit, content, words, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(Unreadable, match=words):
        read_file(content.encode(), Options())
