"""Answer one question that has been read, from any source of draws."""

from apps.survival.engine.derived.questions.drawn import Notes, Row
from apps.survival.engine.derived.questions.parsing import ASKS
from apps.survival.engine.derived.questions.source import Source
from apps.survival.engine.estimands.result_types import Answer
from smoltweb.common.text import listed


def answer(question: Row, source: Source) -> Answer:
    notes, model = Notes(), source.survey.model
    found = ASKS[question["ask"]].answer(question, source, notes)
    used = {name for part, names in model.fish_variables.items() if part != "detection" for name in names}
    if held := [
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in model.at.items()
        if name in used
    ]:
        notes.add("As in the estimates, all fish are taken to have {}.", listed(held, most=7))
    return Answer(
        question=question,
        title=found["title"],
        sentence=found["sentence"],
        rows=found["rows"],
        notes=notes.written(),
    )
