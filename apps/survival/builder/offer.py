"""What there is to tick for one study, or for one upload of histories."""

import json
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from django.core.cache import cache

from apps.ingest.models import Upload
from apps.studies.models import Study
from apps.survival.engine import (
    BATCH,
    COMPONENTS,
    DROP,
    NEWLY_RELEASED,
    ROUTE,
    Column,
    FitData,
    Protections,
    Variables,
    reach_name,
    shared_reach_name,
    without_unheard,
)
from apps.survival.fits.conditions import available_conditions
from apps.survival.fits.study_data import screened_data
from apps.survival.fits.uploaded import uploaded_data
from apps.survival.wording import label_of
from apps.tracks.rules.histories.conditions import AT_ENTRY
from smoltweb.common.errors import Refusal
from smoltweb.common.text import capital
from smoltweb.queries.snapshots import one_moment

FISH, REACHES, CONDITIONS = "The fish", "The reaches", "River conditions"
NUMBER, CATEGORY, FLAG, EVENT = "number", "category", "flag", "event"  # a flag is a column of 0 and 1
MOST_LEVELS = 30  # a column with more is of names or notes
IN_FORMULAS = ", or any other number"  # of days, which a tick cannot choose
STRUCTURE = ("reach", "from", "to", "line", "occasion", "state", "to_state")


@dataclass(frozen=True)
class Covariate:
    name: str
    label: str
    group: str
    kind: str
    note: str = ""
    lacking: int = 0  # fish
    can_curve: bool = False


@dataclass(frozen=True)
class Place:
    """Something whose value can be fixed."""

    side: str
    label: str
    where: dict[str, str]
    aliases: dict[str, str] = field(default_factory=dict)  # what else a block may choose it by

    @property
    def key(self) -> str:
        return json.dumps([self.side, *self.where.values()], ensure_ascii=False)


@dataclass(frozen=True)
class Offer:
    covariates: dict[str, list[Covariate]] = field(default_factory=lambda: {side: [] for side in COMPONENTS})
    places: list[Place] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # that some fish may pass
    lines_after_entry: list[str] = field(default_factory=list)  # the same, with "unheard": "drop"
    branches: list[list[str]] = field(default_factory=list)  # the first lines of each fork's routes
    years: list[str] = field(default_factory=list)  # if there are several
    protections: dict[str, Protections] = field(default_factory=dict)  # by side
    has_states: bool = False
    names: dict[str, list[str]] = field(default_factory=dict)  # for formulas

    @property
    def sides(self) -> list[str]:
        return list(self.covariates)


def offer_for(study: Study, upload: Upload | None) -> Offer:
    """An upload that cannot be fitted is refused."""

    @one_moment()
    def make() -> Offer:
        if upload:
            return offer_of(uploaded_data(upload, may_guess=True), [])
        try:
            return offer_of(screened_data(study, {})[0], available_conditions(study))
        except Refusal:  # the forecast says why
            return Offer()

    source = f"{upload.pk}:{bool(upload.undone)}" if upload else ""
    return (
        cache.get_or_set(f"builder-offer:{study.pk}:{study.revision}:{source}", make, timeout=None) or Offer()
    )


def offer_of(data: FitData, conditions: list[tuple[str, str]]) -> Offer:
    if not data.animals or not any(data.ways):
        return Offer()
    variables, used = Variables(data), _reaches_used(data)
    forks = [own for fork in data.river.forks if (own := [i for i in data.river.leaving[fork] if i in used])]
    sides = [*COMPONENTS, ROUTE] if forks else [*COMPONENTS]
    routes = [index for own in forks for index in own]
    of_fish = [each for name in variables.fish_names if (each := _of_fish(variables, name))]
    covariates = {
        side: [
            *(each for each in of_fish if not variables.problem_with(each.name, side)),
            *_of_reaches(variables, side, routes if side == ROUTE else used),
            *(_condition(name, words, side) for name, words in conditions),
        ]
        for side in sides
    }
    later = []
    with suppress(Refusal):
        later = _lines(without_unheard(data, DROP))
    return Offer(
        covariates={side: [each for each in own if "`" not in each.name] for side, own in covariates.items()},
        places=_states(data) if data.states else _places(data, used, routes),
        lines=_lines(data),
        lines_after_entry=later,
        branches=[] if data.states else _joined([[data.reaches[i].end for i in own] for own in forks]),
        years=list(variables.fish("year").levels or ()) if variables.has_several("year") else [],
        protections={side: Protections.of(side, variables) for side in sides},
        has_states=bool(data.states),
        names={
            **{capital(side): [*variables.by_reach[side], *_events_for(side, variables)] for side in sides},
            "Any formula": [
                *variables.fish_names,
                *(name for name, _ in conditions),
                *([] if forks else ["since_release"]),
                *([NEWLY_RELEASED] if variables.shows_handling.any() else []),
            ],
        },
    )


def _reaches_used(data: FitData) -> list[int]:
    return sorted({index for entry in set(data.entries) for index in data.river.ahead(entry)})


def _lines(data: FitData) -> list[str]:
    return list(dict.fromkeys(data.shown(data.reaches[index].end) for index in _reaches_used(data)))


def _joined(groups: list[list[str]]) -> list[list[str]]:
    """Forks that have a line in common can share detection only all together."""
    joined: list[list[str]] = []
    for group in groups:
        meeting = [each for each in joined if set(each) & set(group)]
        whole = list(dict.fromkeys(line for each in (*meeting, group) for line in each))
        joined = [*(each for each in joined if each not in meeting), whole]
    return joined


def _described(name: str, group: str, column: Column, lacking: int = 0) -> Covariate | None:
    values, label = np.unique(column.values[np.isfinite(column.values)]), capital(label_of(name))
    if len(values) < 2 or (column.levels and len(values) > MOST_LEVELS):
        return None
    if column.levels:
        levels = [column.levels[int(code)].replace("_", " ") for code in values]
        note = ", ".join(levels) if len(levels) <= 4 else f"{len(levels)} levels"
        return Covariate(name, label, group, CATEGORY, note, lacking)
    if values.tolist() == [0, 1]:
        return Covariate(name, label, group, FLAG, "0 or 1", lacking)
    return Covariate(name, label, group, NUMBER, f"{values[0]:g} to {values[-1]:g}", lacking, len(values) > 2)


def _of_fish(variables: Variables, name: str) -> Covariate | None:
    # Rivers, years and species have choices of their own, and batches are always allowed for.
    if name in (*variables.cohort_names, BATCH, *STRUCTURE):
        return None
    column = variables.fish(name)
    return _described(name, FISH, column, int(variables.data.freq[np.isnan(column.values)].sum()))


def _condition(name: str, words: str, side: str) -> Covariate:
    label = capital(label_of(name, side)) if name.endswith(AT_ENTRY) else words.removesuffix(IN_FORMULAS)
    return Covariate(name, label, CONDITIONS, NUMBER, can_curve=True)


def _of_reaches(variables: Variables, side: str, reaches: list[int]) -> list[Covariate]:
    found = [
        _described(name, REACHES, column.take(np.array(reaches)))
        for name, column in variables.by_reach[side].items()
        if name not in STRUCTURE
    ]
    for name in _events_for(side, variables):
        own = [variables.data.reaches[index] for index in reaches]
        if dated := [f"{each.first_year}" for reach in own for each in reach.events if each.name == name]:
            note = f"from {', '.join(sorted(set(dated)))}"
            found.append(Covariate(name, capital(label_of(name)), REACHES, EVENT, note))
    return [each for each in found if each and not variables.problem_with(each.name, side)]


def _places(data: FitData, used: list[int], routes: list[int]) -> list[Place]:
    places = [Place("detection", f"Detection at {line}", {"line": line}) for line in _lines(data)]
    for side, indexes in (("survival", used), (ROUTE, routes)):
        for reach in (data.reaches[index] for index in indexes):
            what = "Share going" if side == ROUTE else "Survival"
            name = reach_name(reach) if side == ROUTE else shared_reach_name(data, reach.start)
            aliases = {"reach": name, "zone": reach.zone}
            where = {"from": reach.start, "to": reach.end}
            places.append(Place(side, f"{what} from {reach_name(reach)}", where, aliases))
    return places


def _states(data: FitData) -> list[Place]:
    return [
        *(
            Place(side, f"{capital(side)} in state {state}", {"state": state})
            for side in reversed(COMPONENTS)
            for state in data.states
        ),
        *(
            Place(ROUTE, f"Share going from {start} to {end}", {"state": start, "to_state": end})
            for start in data.states
            for end in data.states
        ),
    ]


def _events_for(side: str, variables: Variables) -> list[str]:
    """Events are of reaches, so detection has none."""
    return [] if side == "detection" else list(variables.events)
