"""From a study's fieldwork to its capture histories."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta

from apps.tracks.rules.fieldwork import Exclusion, Fieldwork, FishRecord
from apps.tracks.rules.histories.coverage import Tracked, coverage_warnings
from apps.tracks.rules.histories.listening import LineListening, listening_by_line
from apps.tracks.rules.histories.removals import fate_of, with_capture, with_fate, with_traps
from apps.tracks.rules.histories.warnings import history_warnings
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from apps.tracks.rules.screening.branches import other_branches
from apps.tracks.rules.tracks import Flag, Track
from smoltweb.common.text import natural

# Tags outlive their rated life, so listening matters for this many times as long.
LONGEST_LIFE = 1.5


def capture_histories(fieldwork: Fieldwork) -> StudyHistories:
    network = Network(fieldwork.lines, fieldwork.reaches)
    listening = listening_by_line(fieldwork, network.lines)
    ways = _Ways(fieldwork, network, listening)
    listed = [
        (fish, _history(fish, fieldwork, network, ways))
        for fish in sorted(fieldwork.fish, key=lambda fish: natural(fish.fish_id))
    ]
    tracked = [(fish, history) for fish, history in listed if not fish.is_predator]
    histories = StudyHistories(
        lines=network.lines,
        reaches=network.reaches,
        fish=tuple(history for _, history in listed),
        warnings=(
            *history_warnings(tracked, fieldwork, network, listening),
            *coverage_warnings(tracked, fieldwork, network, listening),
        ),
        held_visits=sum(
            len(fieldwork.held.get(each.fish_id, ())) for _, each in tracked if not each.excluded
        ),
    )
    return with_traps(
        _with_listening(histories, [pair for pair in tracked if not pair[1].excluded], listening)
    )


def _with_listening(
    histories: StudyHistories, fitted: Tracked, listening: dict[str, LineListening]
) -> StudyHistories:
    """Only while it can matter to these fish, so that next year's fieldwork makes no fit stale."""
    if not fitted:
        return replace(histories, listening=dict.fromkeys(listening, ()))
    start, rated_end = min(fish.release_time for fish, _ in fitted), max(fish.tag_end for fish, _ in fitted)
    end = max(
        *(fish.release_time + LONGEST_LIFE * (fish.tag_end - fish.release_time) for fish, _ in fitted),
        *(time + timedelta(days=1) for _, history in fitted for time in history.departures.values()),
        rated_end,
    )
    return replace(
        histories,
        listening={line: own.spells(start, end) for line, own in listening.items()},
        awaited={
            line: time for line, own in listening.items() if (time := own.awaited_from(start, rated_end))
        },
    )


def fish_history(fish: FishRecord, fieldwork: Fieldwork) -> FishHistory:
    return fish_histories([fish], fieldwork)[0]


def fish_histories(fish: Iterable[FishRecord], fieldwork: Fieldwork) -> list[FishHistory]:
    """Each by itself, without the study's warnings, which take longer."""
    network = Network(fieldwork.lines, fieldwork.reaches)
    ways = _Ways(fieldwork, network, listening_by_line(fieldwork, network.lines))
    return [_history(each, fieldwork, network, ways) for each in fish]


def with_tracks(fieldwork: Fieldwork, tracks: Mapping[str, Track]) -> Fieldwork:
    """With what these fish's screened tracks say."""
    return replace(
        fieldwork,
        hearings={fish_id: track.hearings() for fish_id, track in tracks.items()},
        flags={fish_id: tuple(flag.value for flag in track.flags) for fish_id, track in tracks.items()},
        held={fish_id: tuple(visit.line for visit in track.held) for fish_id, track in tracks.items()},
    )


class _Ways:
    """What lies ahead of a fish, whatever becomes of it. Fish released together share the answer."""

    def __init__(self, fieldwork: Fieldwork, network: Network, listening: dict[str, LineListening]) -> None:
        self._network, self._listening = network, listening
        self.ruled_silent = fieldwork.ruled_silent
        self._known: dict[tuple, tuple[list[str], list[str]]] = {}

    def silent_and_awaited(self, fish: FishRecord) -> tuple[list[str], list[str]]:
        """The lines below it that were not listening, and those with a download still to come."""
        start, end = fish.release_time, fish.tag_end
        carried_until = min(end, fish.recovered_time or end)
        key = fish.river, fish.release_site, start, end, carried_until
        if key not in self._known:
            below = {line: self._listening[line] for line in self._network.below(fish.release_site)}
            ruled = {line for line in below if self.ruled_silent(line, fish)}
            self._known[key] = (
                [line for line in below if line in ruled or not below[line].listened(start, end)],
                [line for line in below if below[line].awaits_download(start, carried_until)],
            )
        return self._known[key]


def _history(fish: FishRecord, fieldwork: Fieldwork, network: Network, ways: _Ways) -> FishHistory:
    by_receivers, flags = fieldwork.hearings.get(fish.fish_id, {}), fieldwork.flags.get(fish.fish_id, ())
    fate = fate_of(fish, by_receivers, flags, network)
    hearings = with_capture(fish, fate, by_receivers)
    left_out = other_branches(fish, hearings, network, fieldwork.two_branches)
    if left_out and Flag.TWO_BRANCHES not in flags:
        flags = (*flags, Flag.TWO_BRANCHES.value)
    heard = tuple(
        line for line in network.way_from(fish.release_site) if line in hearings and line not in left_out
    )
    ahead = network.below(heard[-1] if heard else fish.release_site)
    silent, awaited = ways.silent_and_awaited(fish)
    held = fieldwork.held.get(fish.fish_id, ())
    no_reach = None if network.below(fish.release_site) else Exclusion.NO_REACH
    faults = [fault for fault in (fish.tag_fault, no_reach) if fault and not fish.is_predator]
    excluded = bool(faults) or fish.is_predator or Flag.EXCLUDED in flags
    history = FishHistory(
        fish_id=fish.fish_id,
        release_site=fish.release_site,
        release_time=fish.release_time,
        covariates=fish.covariates,
        heard=heard,
        not_listening=tuple(line for line in silent if line not in heard),
        pending=() if excluded else tuple(line for line in awaited if line in ahead),
        arrivals={line: hearings[line].first for line in heard},
        departures={line: hearings[line].last for line in heard},
        set_aside=tuple(
            line for line in heard if line != fish.release_site and ways.ruled_silent(line, fish)
        ),
        flags=(*(fault.value for fault in faults), *flags),
        excluded=excluded,
        held=tuple(line for line in network.lines if line in held),
        other_branch=left_out,
        tag_age=fish.tag_age,
        rated_life=fish.rated_life,
    )
    return with_fate(history, fish, fate, by_receivers, network)
