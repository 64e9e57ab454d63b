"""The answers to questions: those of a specification, and those asked of a finished fit."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any

from apps.survival.engine import Answer, AnswerRow, Result
from apps.survival.figures.answers import figure_of, has_figure
from apps.survival.results.document import Block, Items, Plot, Row, Section, Words, number, table
from apps.survival.results.sections.blocks import note_cell
from apps.survival.wording import shown_answer, subject_of
from smoltweb.common.text import capital

MOST_ROWS_IN_VIEW = 12


def answer_sections(result: Result) -> Iterator[Section]:
    for index, answer in enumerate(result.get("questions", ())):
        yield Section(f"question-{index + 1}", capital(answer["title"]), partial(_blocks, answer, index))


def new_answer_section(answer: Answer) -> Section:
    return Section("question-new", capital(answer["title"]), partial(_blocks, answer, answer["question"]))


def _blocks(answer: Answer, question: int | dict[str, Any]) -> Iterator[Block]:
    title = capital(answer["title"])
    yield Words(answer["sentence"])
    if has_figure(answer):
        yield Plot(answer["question"]["ask"], title, partial(figure_of, answer), question=question)
    rows = (
        _cells(row, "" if order else subject)
        for subject, own in groupby(answer["rows"], subject_of)
        for order, row in enumerate(own)
    )
    yield table(title, rows, is_detail=len(answer["rows"]) > MOST_ROWS_IN_VIEW)
    yield Items(answer["notes"], "muted")


def _cells(row: AnswerRow, subject: str) -> Row:
    words = shown_answer(row)
    return {
        "Survival": subject,
        "Of": row["label"],
        "Median": number(words.estimate),
        "95% interval": number(words.interval),
        "Chance above 0": number(row.get("p_positive") if words.interval else None, ".3f"),
        "Note": note_cell(words),
    }
