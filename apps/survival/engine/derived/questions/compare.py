"""One kind of fish against another, reach by reach and over the reaches that both have."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from apps.survival.engine.derived.questions.drawn import (
    Drawn,
    Notes,
    Row,
    chance_in_words,
    in_words,
    row_of,
    shrunk,
)
from apps.survival.engine.derived.questions.journeys import Journey, Network
from apps.survival.engine.derived.questions.matching import Member, matched
from apps.survival.engine.derived.questions.source import Source
from apps.survival.engine.derived.questions.survey import By, Survey
from apps.survival.engine.design.variables import NEWLY_RELEASED
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.values import as_text

KEYS = ("variable", "levels")
METHOD = (
    "Like is compared with like: where the model also tells years, rivers or other kinds of fish apart, only "
    "those that both sides have are used, and each has one weight on both sides, its number of fish."
)


def candidates(survey: Survey) -> Iterator[Row]:
    """A pair for each variable, whose other levels `levels_of` gives."""
    for name in survey.model.variables.fish_names:
        if any(name in survey.all[cell].by for cell in survey.survival):
            yield {"variable": name, "levels": levels_of(survey, name)[:2]}


def levels_of(survey: Survey, name: str) -> list[str]:
    """Those that have a reach in common with another."""
    of_reach = [
        {survey.all[cell].by.get(name) for cell in cells} - {None} for cells in survey.of_reach.values()
    ]
    levels = survey.model.variables.fish(name).as_category().levels or ()
    met = [level for level in levels if any(level in own and len(own) > 1 for own in of_reach)]
    first = [level for level in met if any({level, met[0]} <= own for own in of_reach)]
    return list(dict.fromkeys(first + met))


def read(given: Row, place: str, survey: Survey) -> Row:
    model, name = survey.model, given.get("variable")
    names = model.variables.fish_names
    if not isinstance(name, str) or name not in names:
        raise SpecError(
            f"{place}.variable", f"name a category of the fish. {suggest(str(name or ''), names)}"
        )
    if not any(name in survey.all[cell].by for cell in survey.survival):
        if not model.variables.has_several(name):
            problem = f"all the fish have the same {name}."
        elif name in model.spec.at and isinstance(model.at[name], str):
            problem = f'"at" holds {name} at one value. Take it out of "at".'
        elif name in model.spec.average_over:
            problem = (
                f"the estimates are averaged over {name}. Put it in the survival formula, and not in "
                '"average_over".'
            )
        elif model.variables.fish(name).levels is None:
            problem = f'{name} is continuous. Use "odds_ratios", or put C({name}) in the survival formula.'
        else:
            problem = (
                f"in this model survival does not depend on {name}. Put it in the survival formula, as in "
                f'"~ reach * {name}".'
            )
        raise SpecError(place, problem)
    known = model.variables.fish(name).as_category().levels or ()
    levels = given.get("levels", list(known))
    if not (
        isinstance(levels, list) and len(levels) == 2 and all(type(v) in (str, int, float) for v in levels)
    ):
        raise SpecError(f"{place}.levels", f"give a list of two levels of {name}. {suggest('', known)}")
    levels = [as_text(each) if isinstance(each, float) else str(each) for each in levels]
    for level in levels:
        if level not in known:
            raise SpecError(f"{place}.levels", f'"{level}" is not a level of {name}. {suggest(level, known)}')
    if levels[0] == levels[1]:
        raise SpecError(f"{place}.levels", "give two different levels.")
    common = _common_reaches(survey, _fish_of(survey, name, levels))
    if not common:
        raise SpecError(
            place, f"{levels[0]} and {levels[1]} fish have no reach in common. Choose other levels."
        )
    if not any(_can_differ(survey, reach, name, levels) for reach in common):
        raise SpecError(
            place,
            f"this model gives {levels[0]} and {levels[1]} fish one survival in every reach that both have. "
            f'Put {name} in the survival formula of those reaches, as in "~ reach * {name}".',
        )
    return {"variable": name, "levels": levels}


def _fish_of(survey: Survey, name: str, levels: list[str]) -> list[np.ndarray]:
    texts = survey.model.variables.fish(name).texts()
    return [texts == level for level in levels]


def _common_reaches(survey: Survey, sides: list[np.ndarray]) -> list[int]:
    steps = survey.steps
    return np.intersect1d(*(steps.reach[fish[steps.fish]] for fish in sides)).tolist()


def _can_differ(survey: Survey, reach: int, name: str, levels: list[str], at_random: bool = True) -> bool:
    first, second = (
        {
            survey.terms[cell] if at_random else survey.fixed_terms(cell)
            for cell in survey.of_reach[reach]
            if survey.all[cell].by.get(name, level) == level
        }
        for level in levels
    )
    return any(first | second) and not any(first & second)  # a fixed cell has no terms


def answer(question: Row, source: Source, notes: Notes) -> Row:
    survey, name, levels = source.survey, question["variable"], question["levels"]
    sides, network = _fish_of(survey, name, levels), Network(survey)
    common = _common_reaches(survey, sides)
    notes.add(METHOD)

    def three_rows(quantity: str, start: str, end: str, means: list[Drawn], problem: str) -> list[Row]:
        heading = {"quantity": quantity, "scale": "whole", "from": start, "to": end}
        labels = [f"{name} {level}" if level[:1].isdigit() else level for level in levels]
        difference = heading | {"measure": "difference", "label": " less ".join(labels)}
        return [
            *(
                row_of(mean, heading | {"measure": measure, "label": label, "level": level})
                for mean, measure, label, level in zip(
                    means, ("first", "second"), labels, levels, strict=True
                )
            ),
            row_of((means[0] - means[1]).unless(problem), difference, is_difference=True),
        ]

    same = {reach for reach in common if not _can_differ(survey, reach, name, levels)}
    alike = f"The model gives {levels[0]} and {levels[1]} fish one survival here."
    ends = {survey.reaches[reach].end for reach in common}
    rows, sentences = [], []
    for start in dict.fromkeys(survey.reaches[reach].start for reach in common):
        passing = network.passing(start)
        if start in ends or not (end := network.lowest_line(source, start, passing & (sides[0] | sides[1]))):
            continue
        journeys = [network.journeys(start, end, passing & fish) for fish in sides]
        # Both sides are worked out in one way.
        value = Journey.as_reported if all(own[0].from_release for own in journeys) else Journey.value
        members = [
            [
                Member(_kind(survey, each.survival[0], each.by), each.fish, partial(value, each, source))
                for each in own
            ]
            for own in journeys
        ]
        way, means = network.between(start, end), matched(members, name, f"{start} to {end}", notes)
        rows += three_rows("cumulative_survival", start, end, means, alike * same.issuperset(way))
        sentences.append(_sentence(rows[-3:], levels))
    for reach in common:
        members = [_members(source, reach, fish) for fish in sides]
        means, record = matched(members, name, survey.names[reach], notes), survey.reaches[reach]
        rows += three_rows("survival", record.start, record.end, means, alike * (reach in same))
        if any(source.of(cell).is_fixed for cell in survey.of_reach[reach]):
            notes.add("A cumulative survival takes fixed values as they are, as in {}.", survey.names[reach])
        elif reach in same:
            notes.add(
                "The model has no difference in {}, and the cumulative one assumes so.", survey.names[reach]
            )
        if len(survey.sharing[cell := survey.of_reach[reach][0]]) > 1:
            notes.add("These leave one fork and share a survival: {}.", survey.place(cell))
    for reach in sorted(survey.of_reach.keys() - set(common)):
        notes.add("Not compared, as the two do not both pass it: {}.", survey.names[reach])
    sentence = " ".join(sentences) or "The routes do not meet again, so the two are compared by reach alone."
    found = {"title": f"{levels[0]} against {levels[1]}, by {name}", "sentence": sentence, "rows": rows}
    is_measured = any(_can_differ(survey, reach, name, levels, at_random=False) for reach in common)
    return found if is_measured else shrunk(found, f"reach * {name}")


def _members(source: Source, reach: int, fish: np.ndarray) -> list[Member]:
    survey, steps = source.survey, source.survey.steps
    passing, new = (
        [
            Member(_kind(survey, cell, survey.all[cell].by), count, partial(source.measured, cell))
            for cell in cells.get(reach, ())
            if (count := float(steps.freq[survey.all[cell].steps] @ fish[steps.fish[survey.all[cell].steps]]))
        ]
        for cells in (survey.of_reach, survey.after_release)
    )
    return passing or new


def _kind(survey: Survey, first: int, by: By) -> By:
    """Newly released fish are not like those that pass."""
    return by | {NEWLY_RELEASED: "1"} if survey.all[first].after_release else by


def _sentence(rows: list[Row], levels: list[str]) -> str:
    first, second, difference = rows
    way = f"From {first['from']} to {first['to']}"
    if difference["estimate"] is None:
        return f"{way}, the difference is not estimable. {difference['reason']}"
    return (
        f"{way}, survival is {first['estimate']:.3f} for {levels[0]} fish and {second['estimate']:.3f} for "
        f"{levels[1]} fish: a difference of {in_words(difference)}. The chance that it is higher for "
        f"{levels[0]} fish is {chance_in_words(difference['p_positive'])}."
    )
