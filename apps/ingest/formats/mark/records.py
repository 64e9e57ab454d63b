"""From the text of MARK's .inp to its records: each a history and numbers, ended by a semicolon."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from apps.ingest.formats.mark.captures import usual_length
from apps.ingest.formats.problems import Problem

LINES_SAMPLED = 50
JOB_FILE = re.compile(r"^[ \t]*proc[ \t]+chmatrix\b", re.IGNORECASE | re.MULTILINE)

_COMMENT = re.compile(r"/\*(.*?)(\*/|\Z)|//[^\n]*", re.DOTALL)
_RECORD = re.compile(r"[0-9A-Za-z.]++\s++[-+]?[0-9][-+0-9.,eE\s]*+")
_NOT_A_WORD = re.compile(r"[0-9.]+|.*0.*")
_HEADER = re.compile(r"[^0-9;]*;")
_NO_SEMICOLON = "This record does not end with a semicolon. Add one, or make it a /* comment */."


class Record(NamedTuple):
    row: int  # where it starts
    words: list[str]


def starts_as_mark(start: str) -> bool:
    """Most lines are records. A table with semicolons, or a title such as `Smolts 2014;`, is not."""
    text = _COMMENT.sub(" ", start)
    if JOB_FILE.search(text):
        return True
    lines = [line.strip() for line in text.split("\n") if line.strip()][:LINES_SAMPLED]
    histories = [line.split()[0] for line in lines if _holds_only_records(line)]
    if start.lstrip().startswith("/*") and (histories or not lines):
        return True
    if not any(map(_NOT_A_WORD.fullmatch, histories)) or _HEADER.match(lines[0]):
        return False
    if ended := sum(line.endswith(";") for line in lines):
        return 2 * len(histories) >= ended and 4 * len(histories) >= len(lines)
    return len(histories) == len(lines) and not "".join(histories).strip("01.")


def _holds_only_records(line: str) -> bool:
    return all(_RECORD.fullmatch(each.strip()) for each in line.strip("; \t").split(";"))


def take_comments(text: str, problems: list[Problem]) -> tuple[str, list[str]]:
    """The text without them, each line where it was, and the comments."""
    comments, row, counted_to = [], 1, 0

    def blank(found: re.Match[str]) -> str:
        nonlocal row, counted_to
        row, counted_to = row + text.count("\n", counted_to, found.start()), found.start()
        if (inside := found[1]) is not None:
            comments.append(inside)
            # One that runs on into the next comment would swallow the records between them.
            if not found[2] or ";" in inside.rpartition("/*")[0]:
                problems.append(Problem("A comment opens here with /* and is not closed. Add */.", row))
        return " " + "\n" * found[0].count("\n")

    return _COMMENT.sub(blank, text), comments


def split_records(text: str, problems: list[Problem]) -> list[Record]:
    """A record may run over several lines, so a lost semicolon shows only in what the next line holds."""
    *ended, rest = _between_semicolons(text)
    if rest:
        problems.append(Problem(_NO_SEMICOLON, rest[-1].row, value=" ".join(rest[-1].words)))
    statements = [lines for lines in (*ended, rest) if lines]
    whole = [lines[0].words for lines in statements if len(lines) == 1]
    widths = Counter(map(len, whole)).most_common(1)
    histories = [words[0] for words in whole] or [lines[0].words[0] for lines in statements]
    length, symbols = usual_length(histories), set("01.").union(*histories)
    records = []
    for first, *others in statements:
        is_usual = widths and sum(len(line.words) for line in (first, *others)) == widths[0][0]
        records.append(first)
        for line in others:
            word = line.words[0]
            is_history = len(word) == length and (
                symbols.issuperset(word) or not word.replace(".", "").isdigit()
            )
            if not is_usual and len(line.words) > 1 and is_history:
                problems.append(Problem(_NO_SEMICOLON, records[-1].row, value=" ".join(records[-1].words)))
                records.append(line)
            else:
                records[-1].words.extend(line.words)
    return records


def _between_semicolons(text: str) -> Iterator[list[Record]]:
    row = 1
    for statement in text.split(";"):
        lines = statement.split("\n")
        yield [Record(row + at, words) for at, line in enumerate(lines) if (words := line.split())]
        row += len(lines) - 1
