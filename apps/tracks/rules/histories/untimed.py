"""What a row of ones and zeros cannot carry to MARK: all that depends on when a fish passed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, SpellRecord, StudyHistories
from smoltweb.common.text import some

STRAGGLERS = 0.25  # a run is taken to go on for this share of its length after its last known arrival


def not_carried(histories: StudyHistories, has_tag_test: bool, has_conditions: bool) -> list[str]:
    """One note, or none for a study that has no such thing."""
    fish = [each for each in histories.fish if not each.excluded]
    network, cohorts = Network(histories.lines, histories.reaches), defaultdict(list)
    for each in fish:
        cohorts[each.covariates["river"], each.covariates.get("year")].append(each)
    gaps, ends, tags_run_out = set(), set(), has_tag_test
    for cohort in cohorts.values():
        start, end = _run(cohort)
        tags_run_out |= any(_tag_is_spent_by(each, end) for each in cohort)
        for line in _listened_at(cohort, network):
            spells = [
                each for each in histories.listening.get(line, ()) if each.start < end and start < each.end
            ]
            if any(_gaps(spells, start)):
                gaps.add(line)
            if spells and spells[-1].end < end:
                ends.add(line)
    ends.update(line for each in fish for line in each.pending)
    lost = [
        *([f"gaps in listening (at {some(gaps)})"] if gaps else []),
        *([f"the season's end (at {some(ends)})"] if ends else []),
        *(["tag life"] if tags_run_out else []),
    ]
    notes = []
    if lost:
        notes.append(
            f"These histories cannot carry {' or '.join(lost)}. MARK takes a fish that passed unheard for "
            "such a reason as missed or dead, so its survival may be lower than a fit of the study gives."
        )
    if has_conditions:
        notes.append(
            "These histories cannot carry conditions on the day that a fish enters a reach, since that day "
            "is unknown for a fish that was missed."
        )
    return notes


def _run(cohort: list[FishHistory]) -> tuple[datetime, datetime]:
    start = min(each.release_time for each in cohort)
    last = max(time for each in cohort for time in (each.release_time, *each.arrivals.values()))
    return start, last + STRAGGLERS * (last - start)


def _tag_is_spent_by(fish: FishHistory, time: datetime) -> bool:
    return bool(fish.rated_life and fish.release_time + timedelta(days=fish.rated_life - fish.tag_age) < time)


def _listened_at(cohort: list[FishHistory], network: Network) -> set[str]:
    """A line that never listened for a fish is a dot, which MARK does understand."""
    ways = {(each.release_site, each.not_listening, each.set_aside) for each in cohort}
    return {line for site, *silent in ways for line in set(network.below(site)).difference(*silent)}


def _gaps(spells: list[SpellRecord], start: datetime) -> Iterator[bool]:
    for spell in spells:
        yield start < spell.start
        start = spell.end
