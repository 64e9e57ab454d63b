"""Capture histories as MARK's .inp, one record a fish, with its numbers named in comments."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from apps.ingest.formats.mark.names import Names, escaped
from apps.ingest.formats.mark.sites import sites_comment
from apps.tracks.rules.histories.sheet import (
    NoChain,
    capture_history,
    chain,
    covariate_names,
    freq,
    late_sites,
    legend,
)
from apps.tracks.rules.histories.tally import released_fish
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from smoltweb.common.errors import Refusal
from smoltweb.common.text import natural, some_fish

MOST_GROUPS = 200


@dataclass(frozen=True)
class Inp:
    text: str
    notes: list[str]  # what each occasion is, and whatever was left out; the text has them too


def history_inp(
    histories: StudyHistories,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    cautions: Sequence[str] = (),
) -> Inp:
    """Unless they are chosen, every category makes groups and every measurement is a covariate."""
    network = Network(histories.lines, histories.reaches)
    fish = [each for each in histories.fish if not each.excluded]
    try:
        occasions = chain(network, fish)
    except NoChain as reason:
        raise Refusal(f"An .inp file cannot be written, because {reason}") from reason
    notes = [legend(occasions, network, "the histories")]
    if removed := [each.fish_id for each in fish if each.removed]:
        notes.append(f"A count of -1 is a loss on capture: {some_fish(removed)} taken out alive.")
    notes += cautions
    if excluded := [each.fish_id for each in released_fish(histories) if each.excluded]:
        notes.append(f"Left out, as from every fit: {some_fish(excluded)}.")
    sites = late_sites(occasions, network)
    groups, covariates = _variables(fish, groups, covariates, notes, by_site=bool(sites))
    levels = _levels(fish, groups)
    names = Names([dict(zip(groups, each, strict=True)) for each in levels if each], covariates)
    comments = [textwrap.fill(escaped(note, ",:"), 100, subsequent_indent="   ") for note in notes]
    lines = [
        f"/* Live recaptures. Occasions: {len(occasions)}, groups: {len(levels)}, "
        f"individual covariates: {len(covariates)} */",
        *(f"/* {comment} */" for comment in comments),
        *names.comments(),
        *([sites_comment(list(sites))] if sites else []),
    ]
    for each in fish:
        own = _level(each, groups)
        counts = (str(freq(each) if own == level else 0) for level in levels)
        numbers = " ".join([*counts, *(_text(each.covariates[name]) for name in covariates)])
        lines.append(f"/* {escaped(each.fish_id)} */ {capture_history(each, occasions, network)} {numbers};")
    return Inp("\n".join(lines) + "\n", notes)


def _variables(
    fish: list[FishHistory],
    groups: Sequence[str] | None,
    covariates: Sequence[str] | None,
    notes: list[str],
    by_site: bool,
) -> tuple[list[str], list[str]]:
    """Those that were chosen must be whole. Of the others, a note names each that cannot be written."""
    known, chosen = covariate_names(fish), [*(groups or ()), *(covariates or ())]
    for name in chosen:
        if name not in known:
            raise Refusal(f'The fish have no "{name}". They have: {", ".join(known)}.')
        if chosen.count(name) > 1:
            raise Refusal(f'"{name}" is chosen twice. Make it either a group or a covariate.')
        if lack := _lack(fish, name):
            raise Refusal(f"{lack} Fill it in, or do not choose it.")
    if words := [name for name in covariates or () if not _is_measurement(fish, name)]:
        raise Refusal(f"{words[0]} is a category, and MARK's covariates are numbers. Choose it as a group.")
    grouping, measured = list(groups or ()), list(covariates or ())
    if by_site and "release_site" not in grouping:
        grouping.append("release_site")
        chosen.append("release_site")
        if groups is not None:
            notes.append(
                "release_site makes groups too, since each site's fish have a first reach of their own."
            )
    if len(_levels(fish, grouping)) > MOST_GROUPS:
        raise Refusal(f"{', '.join(grouping)} would make over {MOST_GROUPS} groups. Choose fewer categories.")
    for name in known:
        is_measurement = _is_measurement(fish, name)
        if name in chosen or (covariates if is_measurement else groups) is not None:
            continue
        if lack := _lack(fish, name):
            notes.append(f"Left out: {lack}")
        elif is_measurement:
            measured.append(name)
        elif len(_levels(fish, [*grouping, name])) > MOST_GROUPS:
            notes.append(f"Left out: {name} would make over {MOST_GROUPS} groups.")
        else:
            grouping.append(name)
    return grouping, measured


def _lack(fish: list[FishHistory], name: str) -> str | None:
    if lacking := [each.fish_id for each in fish if each.covariates.get(name, "") == ""]:
        return f"{name} is missing for {some_fish(lacking)}, and an .inp file cannot hold a missing value."
    return None


def _is_measurement(fish: list[FishHistory], name: str) -> bool:
    return not any(isinstance(each.covariates.get(name), str) for each in fish)


def _level(fish: FishHistory, groups: Sequence[str]) -> tuple[str, ...]:
    return tuple(_text(fish.covariates[name]) for name in groups)


def _levels(fish: list[FishHistory], groups: Sequence[str]) -> list[tuple[str, ...]]:
    return sorted({_level(each, groups) for each in fish}, key=lambda level: list(map(natural, level)))


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
