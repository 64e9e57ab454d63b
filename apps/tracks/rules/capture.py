"""From a study's fieldwork to its capture histories."""

from apps.tracks.rules.cautions import cautions
from apps.tracks.rules.coverage import coverage_warnings
from apps.tracks.rules.fieldwork import Exclusion, Fieldwork, FishRecord
from apps.tracks.rules.listening import LineListening, listening_by_line
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from apps.tracks.rules.wording import natural


def capture_histories(fieldwork: Fieldwork) -> StudyHistories:
    network = Network(fieldwork.lines, fieldwork.reaches)
    listening = listening_by_line(fieldwork, network.lines)
    tracked = [
        (fish, _history(fish, fieldwork, network, listening))
        for fish in sorted(fieldwork.fish, key=lambda fish: natural(fish.fish_id))
    ]
    return StudyHistories(
        lines=network.lines,
        reaches=network.reaches,
        fish=tuple(history for _, history in tracked),
        warnings=(
            *cautions(tracked, fieldwork, network, listening),
            *coverage_warnings(tracked, fieldwork, network, listening),
        ),
    )


def _history(
    fish: FishRecord, fieldwork: Fieldwork, network: Network, listening: dict[str, LineListening]
) -> FishHistory:
    hearings = fieldwork.hearings.get(fish.fish_id, {})
    below = network.below(fish.release_site)
    heard = tuple(line for line in network.way_from(fish.release_site) if line in hearings)
    unheard = [line for line in below if line not in hearings]
    ruled = {line for line in unheard if fieldwork.ruled_silent(line, fish)}
    faults = [fault for fault in (fish.tag_fault, None if below else Exclusion.NO_REACH) if fault]
    carried_until = min(fish.tag_end, fish.recovered_time or fish.tag_end)
    return FishHistory(
        fish_id=fish.fish_id,
        release_site=fish.release_site,
        release_time=fish.release_time,
        covariates=fish.covariates,
        heard=heard,
        not_listening=tuple(
            line
            for line in unheard
            if line in ruled or not listening[line].listened(fish.release_time, fish.tag_end)
        ),
        pending=tuple(
            line
            for line in unheard
            if not faults
            and hearings.keys().isdisjoint(network.below(line))
            and listening[line].awaits_download(fish.release_time, carried_until)
        ),
        arrivals={line: hearings[line].first for line in heard},
        departures={line: hearings[line].last for line in heard},
        flags=tuple(fault.value for fault in faults),
        excluded=bool(faults),
    )
