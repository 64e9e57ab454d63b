"""Mean survival per km in each type of reach, and the differences between types."""

from collections.abc import Iterator
from itertools import combinations

from apps.survival.engine.derived.questions.drawn import Notes, Row, chance_in_words, in_words, row_of, shrunk
from apps.survival.engine.derived.questions.reach_types import MIXED, TYPES, ReachTypes
from apps.survival.engine.derived.questions.source import Source
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.spec.errors import SpecError
from smoltweb.common.text import listed

KEYS = ()
WEIGHTS = "Within a reach, years, rivers and kinds of fish count by the number of fish released above it."


def candidates(survey: Survey) -> Iterator[Row]:
    yield {}


def read(given: Row, place: str, survey: Survey) -> Row:
    types = ReachTypes(survey)
    if len(types.present) < 2:
        if mixed := [survey.place(cell) for cell, kind in types.of_cell.items() if kind == MIXED]:
            raise SpecError(
                place,
                f"{mixed[0]} leave one fork and differ in type, so their survivals cannot be told apart, and "
                'the other reaches are of one type. Ask "without_dams" instead.',
            )
        raise SpecError(
            place, f"it needs reaches of at least two types. Set each reach's reach_type: {', '.join(TYPES)}."
        )
    types.check(place)
    return {}


def answer(question: Row, source: Source, notes: Notes) -> Row:
    types = ReachTypes(source.survey)
    notes.add(f"{types.weighting} {WEIGHTS}")
    types.remark(notes)
    means = {kind: types.mean(source, kind, notes) for kind in types.present}
    rows = [
        row_of(
            value,
            {"measure": "mean", "label": TYPES[kind].capitalize(), "scale": "per_km"}
            | {"reach_type": kind, "reaches": places},
        )
        for kind, (value, places) in means.items()
    ]
    parts = listed((f"{in_words(row, 4)} in {TYPES[row['reach_type']]}" for row in rows), most=7)
    for first, second in combinations(means, 2):
        label = f"{TYPES[first].capitalize()} less {TYPES[second]}"
        heading = {"measure": "difference", "label": label, "scale": "per_km", "reach_types": [first, second]}
        rows.append(row_of(means[first][0] - means[second][0], heading, is_difference=True))
    sentence = f"Mean survival per km is {parts}."
    widest = next(row for row in rows if row.get("reach_types") == [types.present[0], types.present[-1]])
    if widest["estimate"] is not None:
        higher, lower = (TYPES[kind] for kind in widest["reach_types"])
        chance = chance_in_words(widest["p_positive"])
        sentence += f" The chance that it is higher in {higher} than in {lower} is {chance}."
    found = {"title": "Survival by type of reach", "sentence": sentence, "rows": rows}
    return shrunk(found, "reach_type") if types.differ_only_at_random else found
