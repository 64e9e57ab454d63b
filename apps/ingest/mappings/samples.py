"""The start of an upload, which is all that the mapping page reads."""

from dataclasses import dataclass
from functools import cached_property

from django.core.cache import cache

from apps.ingest.formats.mapping.reader import NAME, table_under
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.text.decoding import Text
from apps.ingest.formats.text.headers import Header, find_header, first_rows
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.workbooks import LARGEST_WORKBOOK, is_workbook, open_book
from apps.ingest.models import Upload
from apps.ingest.uploads.stored import open_upload, options_of
from apps.jobs.models import Job

SAMPLE_CHARACTERS = 1 << 18  # most field sheets, whole
LONGEST_OPEN_CELL = 100  # lines
KEPT_SECONDS = 3600


@dataclass(frozen=True)
class Sample:
    text: str
    is_whole: bool

    @cached_property
    def headers(self) -> dict[int, Header]:
        """Each row that could name the columns, split in the way that gives most names."""
        return {header.row: header for header in reversed(list(first_rows(self.text)))}

    def header(self, row: int | None = None) -> Header:
        return self.headers.get(row or 0) or find_header(self.text)

    def table(self, header: Header) -> Table:
        return table_under(header, self.text)


def samples_of(upload: Upload) -> dict[str, Sample]:
    """By worksheet, or under "" for a file of text. Unreadable if it holds no table."""
    # A workbook has to be opened whole, so it is opened once. A restored upload can claim any digest.
    key = f"mapping-samples:{upload.study_id}:{upload.sha256}:{upload.pk}"
    if (starts := cache.get(key)) is None:
        cache.set(key, starts := _read_starts(upload), KEPT_SECONDS)
    samples = {name: _sample(start) for name, start in starts.items()}
    if not (tables := {name: sample for name, sample in samples.items() if sample.headers}):
        raise Unreadable("The file is empty, or has no column names near its top. Save it again as CSV.")
    return tables


def could_be_mapped(upload: Upload) -> bool:
    """Whether it holds a table that is of no known format, or that was read through a mapping."""
    report = upload.report or {}
    if upload.job.is_active or upload.kind == "archive" or not report:
        return False
    problems = report.get("problems", [])
    is_unread = upload.job.status == Job.Status.FAILED and not report.get("format")
    if upload.kind == "workbook" or any(problem.get("part") for problem in problems):
        # Opening it again is slow, and its report shows that its sheets could be opened.
        has_sheets = any(each.get("part") for each in problems)
        return "mapping" in upload.options or "unread_sheets" in report or (is_unread and has_sheets)
    try:
        return (is_unread or report.get("format") == NAME) and bool(samples_of(upload))
    except Unreadable:
        return False


def _read_starts(upload: Upload) -> dict[str, str]:
    """One character more than a sample, where the text goes on."""
    with open_upload(upload) as file:
        if is_workbook(file):
            book = open_book(file.read(LARGEST_WORKBOOK + 1))
            return {name: text[: SAMPLE_CHARACTERS + 1] for name, text in book.items()}
        start = ""
        for text in Text(file, options_of(upload).encoding):
            if len(start := start + text) > SAMPLE_CHARACTERS:
                break
        return {"": start[: SAMPLE_CHARACTERS + 1]}


def _sample(start: str) -> Sample:
    if len(start) <= SAMPLE_CHARACTERS:
        return Sample(start, is_whole=True)
    # The cut must not fall in a quoted cell, which can hold line breaks.
    ends = [start.rfind("\n") + 1]
    while len(ends) < LONGEST_OPEN_CELL and ends[-1]:
        ends.append(start.rfind("\n", 0, ends[-1] - 1) + 1)
    end = next((end for end in ends if end and not start.count('"', 0, end) % 2), ends[0])
    return Sample(start[:end], is_whole=False)
