"""Tags that were never heard, each beside a stray code that is one character away.

Nearness alone means little: tags are numbered in runs, many fish die unheard, and collisions make up codes.
So the stray must also behave as that fish would: heard repeatedly, from its release on, and on its way.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl
from django.db.models import Count

from apps.dashboard.health.findings import Finding, change_form
from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.queries import CODES_PER_QUERY
from apps.ingest.models import Detection
from apps.studies.identifiers import JSATS, Code, same_code
from apps.studies.models import Study
from apps.studies.models.labels import fish_labels
from apps.studies.plausibility.codes import SAME_BATCH, Codes, one_apart, shortened
from apps.tracks.passages.fieldwork import read_reaches
from apps.tracks.rules.network import Network
from smoltweb.common.text import counted, some
from smoltweb.common.times import to_microseconds

FEWEST_HITS = 2
SHORTEST_NUMBER = 3  # any two shorter ones are nearly alike
HOUR_US = 3_600_000_000
USUAL_LIFE = timedelta(days=365)
LOOK_BACK = timedelta(days=60)  # a code that was about before the release is another animal's
MOST_NAMED = 3


class Unheard(NamedTuple):
    code: Code
    tag: int
    label: str
    site: str
    released: datetime
    life_days: float | None


class Hits(NamedTuple):
    hour: int  # since 1970
    line: str
    hits: int


class Match(NamedTuple):
    fish: Unheard
    stray: Code
    lines: Counter[str]  # the hits at each


def mistyped_tags(study: Study) -> Iterator[Finding]:
    """One finding for each stray, the best evidence first."""
    matcher = Matcher(study)
    tagged = defaultdict(list)
    for tag, space, number in study.tag_codes.values_list("tag", "space", "number"):
        tagged[tag].append(same_code(Code(space, number)))
    claimed = {*matcher.codes.tags, *matcher.codes.ambiguous}
    strays = {key: same_code(code) for code, key in matcher.heard.items() if key not in claimed}
    near = _Neighbours(_unheard(study, matcher, tagged) if strays else ())
    heard = _hits(study, matcher, {key: code for key, code in strays.items() if near.may_have(code)})
    if not heard:
        return
    network = Network(study.places.filter(is_line=True).values_list("name", flat=True), read_reaches(study))
    ways = {site: set(network.way_from(site)) for site in near.sites}
    own, foreign = Codes(code for codes in tagged.values() for code in codes), Codes(heard)
    found = []
    for stray, hits in heard.items():
        matches = [
            Match(fish, stray, lines)
            for fish in near.of(stray)
            if not _is_next_batch(fish.code, stray, foreign)
            and (lines := _as_this_fish(fish, hits, ways[fish.site]))
        ]
        if matches:
            ranks = [(_stands_out(each, own), len(each.lines)) for each in matches]
            best = max(ranks)
            found.append([each for each, rank in zip(matches, ranks, strict=True) if rank == best])
    found.sort(key=lambda each: (-len(each[0].lines), -each[0].lines.total(), each[0].stray))
    yield from map(_finding, found)


def _unheard(study: Study, matcher: Matcher, tagged: dict[int, list[Code]]) -> Iterator[Unheard]:
    heard = {tag for code in matcher.codes.tags for tag in matcher.codes.senders(code)}
    heard.update(tag for each in matcher.codes.ambiguities for tag in each.tags)
    rows = study.fish.exclude(tag=None).values_list(
        *("tag", "pk", "release_group__release_site__name", "release_group__release_time"),
        *("tag_life_days", "tag__life_days"),
    )
    labels = fish_labels(study)
    for tag, pk, site, released, left, life in rows:
        for code in () if tag in heard else tagged[tag]:
            yield Unheard(
                code, tag, labels.get(pk, ""), site, released, left or life or study.default_tag_life_days
            )


class _Neighbours:
    """Two numbers that are one character apart are alike once each has lost a character, or none."""

    def __init__(self, unheard: Iterable[Unheard]) -> None:
        self.by_key: dict[str, list[Unheard]] = defaultdict(list)
        self.sites = set()
        for fish in unheard:
            self.sites.add(fish.site)
            for key in self._keys(fish.code.number):
                self.by_key[key].append(fish)

    @staticmethod
    def _keys(number: str) -> set[str]:
        return {number, number.lstrip("0"), *(shortened(number) if len(number) >= SHORTEST_NUMBER else ())}

    def may_have(self, stray: Code) -> bool:
        return bool(self.by_key) and any(key in self.by_key for key in self._keys(stray.number))

    def of(self, stray: Code) -> list[Unheard]:
        alike = {fish for key in self._keys(stray.number) for fish in self.by_key.get(key, ())}
        return sorted((fish for fish in alike if _is_one_away(fish.code, stray)), key=lambda fish: fish[:3])


def _is_one_away(typed: Code, stray: Code) -> bool:
    if typed.space and stray.space and typed.space != stray.space:
        return typed.number == stray.number and one_apart(typed.space, stray.space)
    lost_zeros = stray.space != JSATS and typed.number.lstrip("0") == stray.number.lstrip("0")
    return lost_zeros or one_apart(typed.number, stray.number)


def _stands_out(match: Match, own: Codes) -> bool:
    """Dead fish on either side of the true number are as near to it, but a slip is outside their run."""
    typed = match.fish.code
    return len(typed.number) != len(match.stray.number) or own.batch_mates(typed) < 2


def _is_next_batch(typed: Code, stray: Code, foreign: Codes) -> bool:
    """Another study's run of tags may begin where this one's ends."""
    if not (typed.number.isdecimal() and stray.number.isdecimal() and foreign.batch_mates(stray) >= 2):
        return False
    return 0 < abs(int(typed.number) - int(stray.number)) < SAME_BATCH


def _hits(study: Study, matcher: Matcher, strays: dict[int, Code]) -> dict[Code, list[Hits]]:
    """Those at lines. Most strays have one hit, so they are counted in the index before any is read."""
    keys = sorted(strays)
    repeated: list[int] = []
    for at in range(0, len(keys), CODES_PER_QUERY):
        counts = Detection.objects.filter(code__in=keys[at : at + CODES_PER_QUERY]).values("code")
        repeated += (
            counts.annotate(hits=Count("*")).filter(hits__gte=FEWEST_HITS).values_list("code", flat=True)
        )
    names = dict(study.places.values_list("pk", "name"))
    found = defaultdict(list)
    for batch in matcher.batches(repeated):
        hours = batch.drop_nulls("line").group_by("code", "line", hour=pl.col("time_us") // HOUR_US).len()
        for code, line, hour, count in hours.sort("hour", "line").iter_rows():
            found[strays[code]].append(Hits(hour, names[line], count))
    return found


def _as_this_fish(fish: Unheard, hits: list[Hits], way: set[str]) -> Counter[str] | None:
    """The hits at each line, if they could well be this fish's."""
    life = timedelta(days=1.5 * fish.life_days) if fish.life_days else USUAL_LIFE
    early, start, end = (
        to_microseconds(fish.released + by) // HOUR_US for by in (-LOOK_BACK, timedelta(), life)
    )
    lines: Counter[str] = Counter()
    against, is_repeated = 0, False
    for hour, line, count in hits:
        if start <= hour <= end and (line in way or not way):
            lines[line] += count
            is_repeated |= count >= FEWEST_HITS
        elif early <= hour <= end:
            against += count
    return lines if (is_repeated or len(lines) > 1) and lines.total() > against else None


def _finding(matches: list[Match]) -> Finding:
    (fish, stray, lines), others = matches[0], [each.fish for each in matches[1:]]
    detail = (
        f"It was never heard, but {stray}, which is no tag of the study, has {counted(lines.total(), 'hit')} "
        f"at {some(lines)} after this fish's release."
    )
    if others:
        detail += f" It could as well be the tag of {some(f'{each.label} ({each.code})' for each in others)}."
    remedies = {
        f"Correct tag {each.code}": change_form("tag", each.tag) for each in [fish, *others][:MOST_NAMED]
    }
    return Finding(f"Tag {fish.code} of fish {fish.label}", detail, remedies)
