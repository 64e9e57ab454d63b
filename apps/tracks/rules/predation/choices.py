"""What a person chooses for an analysis, and the tags and period that follow from it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

from apps.tracks.rules.tracks import Flag, Track, Visit
from smoltweb.common.errors import Refusal
from smoltweb.common.text import natural, some


@dataclass(frozen=True)
class Choices:
    """Whatever is None is worked out from the tracks."""

    river: str | None = None
    year: int | None = None  # of release
    grounds: tuple[str, ...] = ()  # lines
    side_branch: tuple[str, ...] = ()
    start_us: int | None = None
    end_us: int | None = None
    clusters: int | None = None
    zone: tzinfo = UTC  # in which days are counted


def is_smolt(track: Track) -> bool:
    return not track.fish.is_predator and Flag.EXCLUDED not in track.flags


def with_cohort(choices: Choices, tracks: Iterable[Track]) -> Choices:
    """Of the rivers and years that fit: one with tagged predators if there is one, and the most heard."""
    heard: Counter[tuple[str, int]] = Counter()
    hunted = set()
    for track in tracks:
        cohort = track.fish.river, track.fish.release_year
        if is_smolt(track):
            heard[cohort] += bool(track.accepted)
        elif Flag.EXCLUDED not in track.flags:
            hunted.add(cohort)
    if not heard:
        raise Refusal("This study has no fish but predators and excluded ones. Upload a fish sheet first.")
    fitting = [each for each in heard if choices.river in (None, each[0]) and choices.year in (None, each[1])]
    if not fitting:
        asked = " in ".join(str(each) for each in (choices.river, choices.year) if each is not None)
        known = some(f"{river} {year}" for river, year in heard)
        raise Refusal(f"No smolts were released in {asked}. Choose among {known}.")
    river, year = max(fitting, key=lambda each: (each in hunted, heard[each], each[1], natural(each[0])))
    return replace(choices, river=river, year=year)


def check_lines(choices: Choices, lines: Iterable[str]) -> None:
    if unknown := {*choices.grounds, *choices.side_branch}.difference(lines):
        raise Refusal(f"This study has no line named {some(unknown)}. Its lines are {some(lines) or 'none'}.")


def period_of(choices: Choices, smolts: Mapping[str, list[Visit]]) -> tuple[int, int]:
    visits = [visit for each in smolts.values() for visit in each]
    start = min(each.first_us for each in visits) if choices.start_us is None else choices.start_us
    end = max(each.last_us for each in visits) if choices.end_us is None else choices.end_us
    if end < start:
        raise Refusal("The period would end before it starts. Correct its start or its end, or empty both.")
    return start, end


def clipped(visits: Iterable[Visit], start_us: int, end_us: int) -> list[Visit]:
    """A visit across either end keeps its share of detections, by time."""
    kept = []
    for visit in visits:
        first, last = max(visit.first_us, start_us), min(visit.last_us, end_us)
        if (first, last) == (visit.first_us, visit.last_us):
            kept.append(visit)
        elif first <= last:
            share = (last - first) / (visit.last_us - visit.first_us)
            detections = max(1, round(visit.detections * share))
            kept.append(replace(visit, first_us=first, last_us=last, detections=detections))
    return kept
