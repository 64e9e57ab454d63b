"""Warnings of whatever would bias an estimate unseen. Each says how many, which, and the remedy."""

from collections import defaultdict
from collections.abc import Iterator

from apps.tracks.rules.fieldwork import Doubt, Exclusion, Fieldwork
from apps.tracks.rules.histories.coverage import Tracked
from apps.tracks.rules.histories.listening import LineListening
from apps.tracks.rules.histories.removals import removal_warnings
from apps.tracks.rules.network import Network
from apps.tracks.rules.twins import TWO_ROWS, lines_in_two_rows
from smoltweb.common.text import counted, some, some_fish

EXCLUSIONS = {
    Exclusion.NO_TAG: "No tag code is recorded for {fish}. Give each its tag.",
    Exclusion.AMBIGUOUS_CODE: (
        "The tags of {fish} cannot be matched: a bare number in the fish sheet or in a detection file fits "
        "more than one code. Give the whole codes, such as A69-1303-4332."
    ),
    Exclusion.NO_REACH: (
        "No reach starts at the release site ({sites}) of {fish}. Add a reach from it to the next line."
    ),
}

DOUBTS = {
    Doubt.BEFORE_RELEASE: (
        "Left out: {detections} of the tags of {fish} before their release, on receiver {sources}. "
        "That is usual for tags under test; otherwise check the release times and the time zone."
    ),
    Doubt.AFTER_RECOVERY: (
        "Left out: {detections} of the tags of {fish} after their recovery, on receiver {sources}. "
        "If a tag was used again, add the fish that carried it; otherwise check the recovered times."
    ),
    Doubt.NO_DEPLOYMENT: (
        "Left out: {detections} of {fish} on receiver {sources}, outside any deployment. "
        "Add the deployment, or correct its start and end."
    ),
    Doubt.NO_LINE: (
        "Left out: {detections} of {fish} at station {sources}, which is on no line. "
        "Give each station its line."
    ),
    Doubt.OTHER_CODE_SPACE: (
        "The tags of {fish} were never heard, but their numbers were, in another code space: {detections} "
        "of {sources}, counted as strays. If these are the same tags, correct their codes."
    ),
}


def history_warnings(
    tracked: Tracked, fieldwork: Fieldwork, network: Network, listening: dict[str, LineListening]
) -> Iterator[str]:
    fitted = [(fish, history) for fish, history in tracked if not history.excluded]
    yield from _excluded_fish(tracked)
    yield from _network_faults(tracked, network)
    yield from _missing_downloads(fitted, network, listening)
    yield from _silences(listening)
    yield from _unused_detections(tracked, fieldwork)
    yield from _heard_off_the_way(fitted, fieldwork)
    yield from _two_branches(fitted, fieldwork)
    yield from _set_aside(fitted)
    yield from _heard_while_silent(fitted, listening)
    yield from _tag_lives(fitted)
    yield from removal_warnings(fitted, network)
    yield from (
        TWO_ROWS.format(line=line) for line in lines_in_two_rows(network.reaches, fieldwork.positions)
    )


def _excluded_fish(tracked: Tracked) -> Iterator[str]:
    for exclusion, message in EXCLUSIONS.items():
        if excluded := [history for _, history in tracked if exclusion in history.flags]:
            yield "Excluded from fits, since silence would look like death. " + message.format(
                fish=some_fish(each.fish_id for each in excluded),
                sites=some(each.release_site for each in excluded),
            )


def _network_faults(tracked: Tracked, network: Network) -> Iterator[str]:
    if network.unjoined:
        yield (
            f"No reach touches line {some(network.unjoined)}, so no model uses it. "
            "If fish pass it, add the reaches to and from it."
        )
    sites = {fish.release_site for fish, _ in tracked}
    used = {line for site in sites for line in network.way_from(site)}
    if sites and (unused := set(network.lines) - used - set(network.unjoined)):
        yield (
            f"Line {some(unused)} lies below no release site, so no model uses it. "
            "If fish pass it on their way down, add the reach that leads to it."
        )


def _missing_downloads(
    fitted: Tracked, network: Network, listening: dict[str, LineListening]
) -> Iterator[str]:
    for line in network.lines:
        above = network.above(line)
        bound_there = [pair for pair in fitted if pair[0].release_site in above]
        unreported = [
            each
            for each in listening[line].unfinished
            if each.listened_until is None
            and any(each.overlaps(fish.release_time, fish.tag_end) for fish, _ in bound_there)
        ]
        silent = [fish for fish, history in bound_there if line in history.not_listening]
        if unreported:
            silent_for = sum(
                any(each.overlaps(fish.release_time, fish.tag_end) for each in unreported) for fish in silent
            )
            receivers = some(
                f"{each.receiver} ({each.station}, from {each.start:%Y-%m-%d} UTC)" for each in unreported
            )
            effect = (
                f"The line counts as not listening for {silent_for:,} fish."
                if silent_for
                else "Fish that were heard only there count as missed."
            )
            yield (
                f"{line} has no download from receiver {receivers}. {effect} "
                "Load the download, or record that the receiver was lost or heard nothing."
            )
        elif silent and len(silent) == len(bound_there):
            yield (
                f"{line} was not listening for any fish. "
                "If it was, check its stations and the dates of their deployments."
            )


def _silences(listening: dict[str, LineListening]) -> Iterator[str]:
    for line, own in listening.items():
        if own.silences:
            receivers = some(
                f"{each.receiver} ({each.station}, {silence.start:%Y-%m-%d} to {silence.end:%Y-%m-%d} UTC)"
                for each, silence in own.silences
            )
            yield (
                f"{line} has nothing from receiver {receivers}, when fish should have been passing. It "
                "counts as not listening then, and estimates are provisional. Load the download that is "
                "owed, or say in Data health that it listened or had stopped."
            )


def _unused_detections(tracked: Tracked, fieldwork: Fieldwork) -> Iterator[str]:
    fish_ids = {fish.fish_id for fish, _ in tracked}
    for doubt, message in DOUBTS.items():
        if unused := [each for each in fieldwork.unused if each.doubt == doubt and each.fish_id in fish_ids]:
            yield message.format(
                detections=counted(sum(each.detections for each in unused), "detection"),
                fish=some_fish(each.fish_id for each in unused),
                sources=some(each.source for each in unused),
            )


def _heard_off_the_way(fitted: Tracked, fieldwork: Fieldwork) -> Iterator[str]:
    elsewhere = [
        (fish.fish_id, line)
        for fish, history in fitted
        for line in fieldwork.hearings.get(fish.fish_id, ())
        if line not in history.arrivals and line not in history.other_branch
    ]
    if elsewhere:
        yield (
            f"Left out: detections of {some_fish(fish_id for fish_id, _ in elsewhere)} at line "
            f"{some(line for _, line in elsewhere)}, upstream of their release site or off their way down. "
            "If the line is on their way, correct the release site or the reaches."
        )


def _two_branches(fitted: Tracked, fieldwork: Fieldwork) -> Iterator[str]:
    if both := [history for _, history in fitted if history.other_branch]:
        yield (
            f"Heard on two branches of a fork: {some_fish(each.fish_id for each in both)}. Each takes the "
            f"{fieldwork.two_branches} branch that heard it, as the screening settings say, and its visits "
            f"to the other (line {some(line for each in both for line in each.other_branch)}) do not count. "
            "If a channel joins the branches, add it as a reach."
        )


def _set_aside(fitted: Tracked) -> Iterator[str]:
    if heard := [history for _, history in fitted if history.set_aside]:
        yield (
            f"Line {some(line for each in heard for line in each.set_aside)} heard "
            f"{some_fish(each.fish_id for each in heard)} of a cohort for which it is recorded as silent. "
            "A fit sets these detections aside and takes the line as not listening for the whole cohort, "
            "since counting only the fish that it heard would bias the estimates. To use them, delete the "
            "silent line."
        )


def _heard_while_silent(fitted: Tracked, listening: dict[str, LineListening]) -> Iterator[str]:
    heard: dict[str, list[str]] = defaultdict(list)
    for fish, history in fitted:
        for line in history.heard:
            counts = line not in (fish.release_site, history.caught_at) and line not in history.set_aside
            if counts and not listening[line].listened(fish.release_time, fish.tag_end):
                heard[line].append(fish.fish_id)
    if heard:
        yield (
            f"Line {some(heard)} heard {some_fish(each for ids in heard.values() for each in ids)} for which "
            "it counts as not listening. They count as heard, but no fish like them counts as missed, so "
            "detection there will look too high. Check the outages and tag lives."
        )


def _tag_lives(fitted: Tracked) -> Iterator[str]:
    late = [
        fish.fish_id
        for fish, history in fitted
        if any(time > fish.tag_end for time in history.departures.values())
    ]
    if late:
        yield (
            f"The tags of {some_fish(late)} were heard after the end of their life. These detections stay "
            "in the histories and count in minimum survival. But a fish with a rated life and no curve from "
            "a tag-life test is censored at that age by the default model. Load a tag-life test, or, if the "
            "tags last longer, correct their life or the study's default tag life."
        )
    if spent := [fish.fish_id for fish, _ in fitted if not fish.life_days]:
        yield (
            f"By their activation and rated life, the tags of {some_fish(spent)} were spent before release. "
            "Correct the activation_time or, for a tag that was switched off between, give tag_life_days."
        )
