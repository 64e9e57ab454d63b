"""The frozen fish that an estimate stands for, and what their histories say of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from django.core.cache import cache

from apps.survival.engine import (
    AFTER_RELEASE,
    HEARD,
    KEEP,
    SILENT,
    Estimate,
    FitData,
    Steps,
    Variables,
    check_spec,
    occasion_and_state,
    parse_spec,
    without_unheard,
)
from apps.survival.models import Fit
from apps.survival.results.comparing import estimate_of

PLACES = ("quantity", "from", "to", "line", "via", "predictive")
TAKEN_OUT = "Taken out alive before it"
FROM_RELEASE = ("cumulative_survival", "cohort_survival", "minimum_survival")
CACHED_SECONDS = 3600

Link = tuple[str, str]  # a reach; or a place, twice


class Member(NamedTuple):
    name: str
    release_site: str
    marks: str  # for each of the lines shown; a space where the line is not ahead of it
    freq: int
    fate: str


@dataclass(frozen=True)
class Members:
    lines: list[str]
    fish: list[Member]
    elsewhere: int  # fish that are left out because they were heard on another route


def members_of(fit: Fit, number: int) -> Members:
    row, key = estimate_of(fit, number), f"estimate-fish:{fit.pk}:{fit.data_digest}:{number}"
    if (found := cache.get(key)) is None:
        found = members(fitted_data(fit), row, fit.result["estimates"])
        cache.set(key, found, CACHED_SECONDS)
    return found


def fitted_data(fit: Fit) -> FitData:
    """Without the fish that the specification leaves out."""
    frozen, unheard = FitData.from_json(fit.data), fit.result["spec"].get("unheard") or KEEP
    data = without_unheard(frozen, unheard)
    if data.freq.sum() == fit.result["fit"]["fish"]:
        return data
    if not parse_spec(fit.spec).is_set:
        return check_spec(frozen, fit.given_spec).data
    from apps.survival.engine import ModelSet  # only this rare case needs it

    # A preset's models and choices may have changed since, and the result has them as they were.
    spec = fit.given_spec | {"unheard": unheard} if fit.respelt_specs else fit.result["spec"]
    return without_unheard(ModelSet(frozen, spec).data, unheard)


def members(data: FitData, row: Estimate, estimates: list[Estimate]) -> Members:
    if row.get("predictive"):
        return Members([], [], 0)
    below = {place: {*data.river.below(place)} for place in data.river.places}
    alike = _of_its_kind(data, row, estimates, below)
    links = _links(data, row)
    own = [index for index in alike if _could_take(data, index, links, below)]
    ahead = {entry: below.get(entry, set()) for entry in {data.entries[index] for index in own}}
    shown = [(at, line) for at, line in enumerate(data.lines) if any(line in each for each in ahead.values())]
    fates = _fates(data, row, links)

    def member(index: int) -> Member:
        animal, lines = data.animals[index], ahead[data.entries[index]]
        marks = "".join(animal.history[at] if line in lines else " " for at, line in shown)
        return Member(animal.name, animal.release_site, marks, animal.freq, fates[index])

    elsewhere = int(data.freq[alike].sum() - data.freq[own].sum())
    return Members([line for _, line in shown], list(map(member, own)), elsewhere)


def _first_places(data: FitData, row: Estimate) -> list[str]:
    """Where it starts, or a detection's line. An occasion of multistate histories has one for each state."""
    name, state = row.get("from") or row["line"], row["by"].get("state") if data.states else None
    return [
        place
        for place in data.river.places
        if data.shown(place) == name and (state is None or occasion_and_state(place)[1] == state)
    ]


def _of_its_kind(
    data: FitData, row: Estimate, estimates: list[Estimate], below: dict[str, set[str]]
) -> list[int]:
    """The fish that have its place ahead of them and its categories, as the model counts them."""
    places, variables = {*_first_places(data, row)}, Variables(data)
    names = {name for each in estimates for name in each["by"]}
    levels = {name: variables.fish(name).texts().tolist() for name in names}
    if "since_release" in names:
        place, sites = (
            _since_release_place(data, row, estimates),
            [each.release_site for each in data.animals],
        )
        passed = {site: min(data.river.reaches_to(site).get(place, {-1})) for site in set(sites)}
        levels["since_release"] = [str(passed[site]) for site in sites]

    def has(index: int, by: dict[str, str]) -> bool:
        of_fish = (name for name in by if not (data.states and name in ("state", "to_state")))
        return all(levels[name][index] == by[name] for name in of_fish)

    is_of_passing_fish = row["quantity"] != "route" and any(
        each["quantity"] == AFTER_RELEASE
        and each["from"] == row.get("from")
        and all(row["by"].get(name, level) == level for name, level in each["by"].items())
        for each in estimates
    )

    def is_on_the_way(entry: str) -> bool:
        if row["quantity"] in (*FROM_RELEASE, AFTER_RELEASE):
            return entry in places
        if entry in places and is_of_passing_fish:
            return False
        return ("from" in row and entry in places) or not places.isdisjoint(below.get(entry, ()))

    # A row names no level where its fish have no value, and then the fish that have one are in other rows.
    finer = [
        each["by"]
        for each in estimates
        if each["by"].items() > row["by"].items() and all(each.get(key) == row.get(key) for key in PLACES)
    ]
    entries = set(filter(is_on_the_way, set(data.entries)))
    return [
        index
        for index, entry in enumerate(data.entries)
        if entry in entries and has(index, row["by"]) and not any(has(index, by) for by in finer)
    ]


def _since_release_place(data: FitData, row: Estimate, estimates: list[Estimate]) -> str:
    """A run of reaches gives the `since_release` of the first that depends on it."""
    if "from" not in row or row["quantity"] == "route":
        return _first_places(data, row)[0]
    starts = {
        each["from"]
        for each in estimates
        if each["quantity"] == "survival" and "since_release" in each["by"] and _is_reach(data, each)
    }
    start = _first_places(data, row)[0]
    way = (start, *data.river.below(start))
    return next(place for place in way if data.shown(place) in (*starts, row["to"]) or place == way[-1])


def _is_reach(data: FitData, row: Estimate) -> bool:
    return any(
        (data.shown(each.start), data.shown(each.end)) == (row["from"], row["to"]) for each in data.reaches
    )


def _links(data: FitData, row: Estimate) -> list[list[Link]]:
    """What a fish must be able to have passed: one link from each list."""
    links = [[(place, place) for place in _first_places(data, row)]]
    if data.states or "from" not in row or row["quantity"] == "route":  # a share is of all at the fork
        return links
    if via := row.get("via"):
        return [[(row["from"], via)]]
    if row["quantity"] in (*FROM_RELEASE, "route_survival"):
        return [*links, [(row["to"], row["to"])]] if row.get("on_branch") else links
    return [[(row["from"], row["to"])]] if _is_reach(data, row) else [*links, [(row["to"], row["to"])]]


def _could_take(data: FitData, index: int, links: list[list[Link]], below: dict[str, set[str]]) -> bool:
    if not data.river.forks:
        return True
    ahead = below.get(data.entries[index], set())
    marks = zip(data.lines, data.animals[index].history, strict=True)
    heard = [line for line, mark in marks if mark == HEARD and line in ahead]
    return all(
        any(
            all(line in (start, end) or start in below[line] or line in below[end] for line in heard)
            for start, end in choices
        )
        for choices in links
    )


def _fates(data: FitData, row: Estimate, links: list[list[Link]]) -> list[str]:
    if data.states:
        return [""] * len(data.animals)
    steps, river = Steps(data), data.river
    passed = steps.traced.passed.copy()
    passed[np.arange(len(passed)), steps.entry] = True
    removed = np.array([animal.removed for animal in data.animals])
    if "from" not in row:
        marks, there = data.marks[:, data.lines.index(row["line"])], passed[:, river.number[row["line"]]]
        tests = [marks == HEARD, removed & ~there & (marks == SILENT), marks == SILENT, there]
        said = ["Heard there", TAKEN_OUT, "The line was not listening", "Passed unheard"]
        return np.select(tests, said, "Not known to have got there").tolist()
    ends = [row["to"]] if row["to"] in river.number else [*{*river.places} - {*river.leaving}]
    arrived = passed[:, [river.number[end] for end in ends]].any(axis=1)
    link = (row["from"], row["to"]) if row["quantity"] == "route" else links[0][0]
    way = ""
    for index, reach in enumerate(data.reaches):
        if (reach.start, reach.end) == link:
            arrived &= steps.traced.taken[:, index]
            has_other_ways = river.is_route[index] or (river.ends == river.ends[index]).sum() > 1
            way = " this way" if has_other_ways else ""
    arrived &= passed[:, river.number[row["from"]]]
    said = [f"Known to have reached {row['to']}{way}", f"Known at {row['from']}, but not at {row['to']}{way}"]
    tests = [
        arrived,
        removed & ~passed[:, [river.number[end] for end in ends]].any(axis=1),
        passed[:, river.number[row["from"]]],
    ]
    said.insert(1, TAKEN_OUT)
    return np.select(tests, said, f"Not known to have reached {row['from']}").tolist()
