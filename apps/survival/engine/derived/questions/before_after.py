"""Survival in a reach before and after a dated event, beside the same years in a control reach."""

from collections.abc import Callable, Iterator
from functools import partial

from apps.survival.engine.derived.questions.drawn import (
    Drawn,
    Notes,
    Row,
    chance_in_words,
    in_words,
    row_of,
    shrunk,
)
from apps.survival.engine.derived.questions.matching import Member, matched
from apps.survival.engine.derived.questions.source import Source
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.spec.errors import SpecError, suggest
from smoltweb.common.text import listed

KEYS = ("reach", "event", "control")
Periods = tuple[list[int], list[int]]  # the years before, and those after
METHOD = (
    "Each year counts equally. Where the model tells rivers or kinds of fish apart, only those that both "
    "periods have are used, and each has one weight in both, its number of fish."
)


def candidates(survey: Survey) -> Iterator[Row]:
    for reach in survey.of_reach:
        for event in dict.fromkeys(each.name for each in survey.reaches[reach].events):
            yield {"reach": survey.names[reach], "event": event}


def read(given: Row, place: str, survey: Survey) -> Row:
    reach = _reach(given, "reach", place, survey)
    name, events = (
        survey.names[reach],
        list(dict.fromkeys(each.name for each in survey.reaches[reach].events)),
    )
    if not events:
        raise SpecError(f"{place}.reach", f"{name} has no dated event. Record the event, and fit again.")
    event = given.get("event", events[0] if len(events) == 1 else "")
    if event not in events:
        raise SpecError(f"{place}.event", f"name an event of {name}. {suggest(str(event), events)}")
    periods = _periods(survey, reach, event, _years(survey, reach))
    if not all(periods):
        when = "in the years of" if periods[0] else "before"
        raise SpecError(place, f"no fish was released above {name} {when} its {_words(event)}.")
    own = _own_terms(survey, reach, event, periods)
    if not own:
        raise SpecError(
            place,
            f"in this model {name} has no change of its own at its {_words(event)}. Put "
            f'"{event}" or "reach:year" in its survival formula.',
        )
    if given.get("control") is None:
        return {"reach": name, "event": event}
    control = _reach(given, "control", place, survey)
    if problem := _problem_with_control(survey, reach, control, event, own):
        raise SpecError(f"{place}.control", problem)
    return {"reach": name, "event": event, "control": survey.names[control]}


def _reach(given: Row, key: str, place: str, survey: Survey) -> int:
    known, name = {survey.names[each]: each for each in survey.of_reach}, given.get(key, "")
    if not isinstance(name, str) or name not in known:
        raise SpecError(f"{place}.{key}", f'name a reach, as in "A to B". {suggest(str(name), known)}')
    return known[name]


def _problem_with_control(survey: Survey, reach: int, control: int, event: str, own: set[int]) -> str:
    name = survey.names[control]
    periods = _periods(survey, reach, event, _years(survey, reach) & _years(survey, control))
    if control == reach:
        return "a reach cannot be its own control. Choose another."
    if not all(periods):
        return f"{name} has no fish in the same years, before and after. Choose another."
    if other := _other_events(survey, control, periods):
        return f"{name} had a {_words(other[0])} of its own in these years. Choose another."
    changing = _changing_terms(survey, control, periods)
    if not changing:
        return (
            f"in this model survival in {name} is the same before and after. Put "
            '"(1 | reach:year)" or "year" in its survival formula, or leave out "control".'
        )
    return f"{name} shares its change with {survey.names[reach]}. Choose another." if own <= changing else ""


def _words(event: str) -> str:
    return event.replace("generation_change", "change in generation")


def _years(survey: Survey, reach: int) -> set[int]:
    return {year for cell in survey.of_reach[reach] for year in survey.fish_by_year(cell)}


def _periods(survey: Survey, reach: int, event: str, years: set[int]) -> Periods:
    first = min(each.first_year for each in survey.reaches[reach].events if each.name == event)
    return [y for y in sorted(years) if y < first], [
        y for y in sorted(years) if survey.during(reach, event, y)
    ]


def _other_events(survey: Survey, reach: int, periods: Periods) -> list[str]:
    """Those that began or ended within these years."""
    names = dict.fromkeys(each.name for each in survey.reaches[reach].events)
    return [name for name in names if len({survey.during(reach, name, y) for p in periods for y in p}) > 1]


def _changing_terms(survey: Survey, reach: int, periods: Periods) -> set[int]:
    """The coefficients that enter the reach in one period and not in the other."""
    cells = [(survey.terms[cell], survey.fish_by_year(cell).keys()) for cell in survey.of_reach[reach]]
    before, after = (
        {term for terms, own in cells if own & set(years) for term in terms} for years in periods
    )
    if any(terms and own & set(periods[0]) and own & set(periods[1]) for terms, own in cells):
        return set()  # one estimate spans the event
    return {column for column, _ in before ^ after}


def _own_terms(survey: Survey, reach: int, event: str, periods: Periods) -> set[int]:
    """Those of them that are not just the year's effect on reaches with no such event."""
    beside = {survey.all[each].reach for cell in survey.of_reach[reach] for each in survey.sharing[cell]}
    elsewhere = {
        column
        for other, cells in survey.of_reach.items()
        if other not in beside and all(each.name != event for each in survey.reaches[other].events)
        for cell in cells
        for column, _ in survey.terms[cell]
    }
    return _changing_terms(survey, reach, periods) - elsewhere


def answer(question: Row, source: Source, notes: Notes) -> Row:
    survey, event = source.survey, question["event"]
    reaches = {role: survey.names.index(question[role]) for role in ("reach", "control") if role in question}
    reach = reaches["reach"]
    periods, lack = _usable_periods(source, list(reaches.values()), event, notes)
    notes.add(METHOD)
    _remark(survey, reach, event, periods, notes)
    rows: list[Row] = []
    for scale, value in (("per_km", source.per_km), ("whole", source.measured)):
        changes = []
        for role, own in reaches.items():
            members = [_members(survey, own, years, value) for years in periods]
            if not (problem := lack or (scale == "per_km") * source.lacks_km(survey.of_reach[own][0])):
                before, after = matched(members, "year", survey.names[own], notes)
            else:
                before = after = Drawn(reason=problem)
            changes.append(after - before)
            record = survey.reaches[own]
            heading = {"scale": scale, "role": role, "from": record.start, "to": record.end}
            rows += [
                row_of(before, heading | {"measure": "before", "label": "Before", "years": periods[0]}),
                row_of(after, heading | {"measure": "after", "label": "After", "years": periods[1]}),
                row_of(changes[-1], heading | {"measure": "change", "label": "Change"}, is_difference=True),
            ]
        if "control" in reaches:
            heading = {"scale": scale, "measure": "difference", "label": "Change less the control's"}
            rows.append(row_of(changes[0] - changes[1], heading, is_difference=True))
    title = f"Before and after the {_words(event)} in {question['reach']}"
    found = {"title": title, "sentence": _sentence(question, rows), "rows": rows}
    terms = _own_terms(survey, reach, event, periods)
    return shrunk(found, event) if not lack and min(terms, default=0) >= survey.model.fixed_size else found


def _members(survey: Survey, reach: int, years: list[int], value: Callable[[int], Drawn]) -> list[Member]:
    return [
        Member(survey.all[cell].by, fish, partial(value, cell), year)
        for cell in survey.of_reach[reach]
        for year, fish in survey.fish_by_year(cell).items()
        if year in years
    ]


def _usable_periods(source: Source, reaches: list[int], event: str, notes: Notes) -> tuple[Periods, str]:
    """The years in which every one of the reaches has an estimate; and why, if a period has none."""
    survey = source.survey
    all_years = _years(survey, reaches[0])
    periods, lacks = _periods(survey, reaches[0], event, all_years), {}
    for year in sorted(all_years):
        if year not in (*periods[0], *periods[1]):
            notes.add("Left out, as the event had ended: {}.", year)
            continue
        for reach in reaches:
            reasons = [each.value().reason for each in _members(survey, reach, [year], source.measured)]
            if all(reasons):
                lacks[year] = reasons[0] if reasons else f"No fish was released above {survey.names[reach]}."
        if year in lacks:
            notes.add("Left out: {}.", year, lacks[year])
    before, after = ([year for year in years if year not in lacks] for years in periods)
    lack = "" if before and after else lacks[periods[bool(before)][0]]
    return (before, after), lack


def _remark(survey: Survey, reach: int, event: str, periods: Periods, notes: Notes) -> None:
    if all(periods):
        before, after = (listed(map(str, years), most=39) for years in periods)
        notes.add("Before: {}.", before, f"After: {after}.")
    for name in _other_events(survey, reach, periods):
        if name != event:
            notes.add(
                "The reach also had a {} in some of these years, and the change holds that too.",
                _words(name),
            )
    own = _own_terms(survey, reach, event, periods)
    own = {column for column in own if column < survey.model.fixed_size} or own
    for other, cells in survey.of_reach.items():
        if other != reach and own and own <= {column for cell in cells for column, _ in survey.terms[cell]}:
            notes.add(
                "The model gives the same effect to {}, so the change is not this reach's alone.",
                survey.names[other],
            )


def _sentence(question: Row, rows: list[Row]) -> str:
    per_km = [row for row in rows if row["scale"] == "per_km"]
    is_per_km = per_km[-1]["estimate"] is not None
    own, digits = (per_km, 4) if is_per_km else (rows[len(per_km) :], 3)
    before, after, change, last = *own[:3], own[-1]
    if change["estimate"] is None:
        return f"The change in {question['reach']} is not estimable. {change['reason']}"
    measure = "survival per km" if is_per_km else "survival"
    sentence = (
        f"In {question['reach']}, {measure} went from {before['estimate']:z.{digits}f} "
        f"to {after['estimate']:z.{digits}f}: a change of {in_words(change, digits)}."
    )
    if last is change:
        return f"{sentence} The chance that it rose is {chance_in_words(change['p_positive'])}."
    if last["estimate"] is None:
        return f"{sentence} The change in {question['control']} is not estimable. {last['reason']}"
    return (
        f"{sentence} In {question['control']} it changed by {own[-2]['estimate']:z.{digits}f}, which leaves "
        f"{in_words(last, digits)}. The chance that the reach gained on its control is "
        f"{chance_in_words(last['p_positive'])}."
    )
