"""Read the key `questions`, and refuse any that the records or the model cannot answer."""

from contextlib import suppress
from typing import Any

from apps.survival.engine.derived.questions import before_after, by_reach_type, compare, without_dams
from apps.survival.engine.derived.questions.drawn import Row
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.design.model import Model
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.values import read_list, read_object

# Each has KEYS, `candidates`, `read` and `answer`.
ASKS = {
    "without_dams": without_dams,
    "by_reach_type": by_reach_type,
    "compare": compare,
    "before_after": before_after,
}
MOST_QUESTIONS = 50


def written_questions(model: Model) -> list[Row] | None:
    """Checked, and with every default written out. None if there are none."""
    if model.spec.questions is None or not (given := read_list(model.spec.questions, "questions")):
        return None
    if len(given) > MOST_QUESTIONS:
        raise SpecError("questions", f"give at most {MOST_QUESTIONS}. More can be asked of the finished fit.")
    survey = Survey(model)
    return [read_question(each, f"questions[{index}]", survey) for index, each in enumerate(given)]


def read_question(given: Any, place: str, survey: Survey) -> Row:
    ask = read_object(given, place).get("ask", "")
    if not isinstance(ask, str) or ask not in ASKS:
        raise SpecError(f"{place}.ask", f"say which question to ask. {suggest(str(ask), ASKS)}")
    if survey.model.data.states:
        raise SpecError(place, "it is about a river's reaches, and multistate histories have none.")
    read_object(given, place, ("ask", *ASKS[ask].KEYS))
    return {"ask": ask, **ASKS[ask].read(given, place, survey)}


def offered(survey: Survey) -> list[Row]:
    """Each question that can be asked, with the `choices` of any key that could have another value."""
    found = []
    for ask, module in ASKS.items():
        for question in _allowed([{"ask": ask, **each} for each in module.candidates(survey)], survey):
            choices = {}
            if ask == "compare":
                choices["levels"] = compare.levels_of(survey, question["variable"])
            elif ask == "before_after":
                controls = _allowed([question | {"control": name} for name in survey.names], survey)
                choices["control"] = [each["control"] for each in controls]
            found.append({"question": question, "choices": choices})
    return found


def _allowed(questions: list[Row], survey: Survey) -> list[Row]:
    found = []
    for each in questions:
        with suppress(SpecError):
            found.append(read_question(each, "", survey))
    return found
