"""Fish whose tags came back. One that was taken out alive is censored at its last detection."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from apps.studies.fates import Fate
from apps.tracks.rules.fieldwork import FishRecord, Hearing
from apps.tracks.rules.histories.listening import summed
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, SpellRecord, StudyHistories
from apps.tracks.rules.tracks import Flag
from smoltweb.common.text import some, some_fish

# A tag that comes back within this of reaching a line was most likely in a fish that a trap took there.
FRESH = timedelta(days=1)
# The share of a cohort that a trap must take while its line is deaf to count as a station. In simulations,
# fewer lowered survival by under 0.005.
MANY_UNHEARD = 0.02


def fate_of(
    fish: FishRecord, hearings: dict[str, Hearing], flags: tuple[str, ...], network: Network
) -> Fate | None:
    if fish.fate or not fish.recovered_time:
        return fish.fate
    below = network.below(fish.release_site)
    arrivals = {line: hearings[line].first for line in below if line in hearings}
    if fish.recovered_at and fish.recovered_at in below:
        arrivals = {fish.recovered_at: arrivals.get(fish.recovered_at, fish.recovered_time)}
    is_fresh = any(fish.recovered_time - time <= FRESH for time in arrivals.values())
    return Fate.REMOVED if is_fresh and Flag.EATEN not in flags else Fate.DEAD


def with_capture(fish: FishRecord, fate: Fate | None, hearings: dict[str, Hearing]) -> dict[str, Hearing]:
    """A removal at a line is a detection there. Dead fish and shed tags drift, and so show nothing."""
    if fate is not Fate.REMOVED or not fish.recovered_at or not fish.recovered_time:
        return hearings
    return {fish.recovered_at: Hearing(fish.recovered_time, fish.recovered_time)} | hearings


def with_fate(
    history: FishHistory, fish: FishRecord, fate: Fate | None, heard: dict[str, Hearing], network: Network
) -> FishHistory:
    """`heard` is by receivers alone."""
    if fate is not Fate.REMOVED:
        return replace(history, fate=fate, fate_is_assumed=not fish.fate) if fate else history
    counted = [line for line in history.heard if line not in history.set_aside]
    return replace(
        history,
        fate=fate,
        fate_is_assumed=not fish.fate,
        caught_at=next((line for line in history.heard if line not in heard), None),
        censored=network.below(counted[-1] if counted else fish.release_site),
        pending=(),
    )


def with_traps(histories: StudyHistories) -> StudyHistories:
    """A trap that took many fish while its line was not listening counts as one more station there.

    Otherwise the fish that it let by would not count as missed, and every survival below would be too low.
    """
    cohorts: dict[tuple, list[FishHistory]] = defaultdict(list)
    for fish in (each for each in histories.fish if not each.excluded):
        cohorts[fish.covariates["river"], fish.covariates.get("year")].append(fish)
    listening, warnings = dict(histories.listening), []
    changed: dict[str, FishHistory] = {}
    for cohort in cohorts.values():
        for line in sorted({each.caught_at for each in cohort if each.caught_at}):
            caught = [each for each in cohort if each.caught_at == line and line not in each.set_aside]
            times, spells = [each.arrivals[line] for each in caught], histories.listening[line]
            in_gaps = sum(not any(each.start <= time <= each.end for each in spells) for time in times)
            if in_gaps < MANY_UNHEARD * len(cohort):
                continue
            listening[line] = summed(
                [*listening[line], SpellRecord(min(times) - FRESH, max(times) + FRESH, 1)]
            )
            for fish in (changed.get(each.fish_id, each) for each in cohort):
                silent = tuple(each for each in fish.not_listening if each != line)
                changed[fish.fish_id] = replace(fish, not_listening=silent)
            warnings.append(
                f"{in_gaps:,} fish were taken out alive at {line} while it was not listening. The trap "
                "counts as a station of that line. Where it was the only one, survival to the line and "
                "beyond cannot be told from the share that it took."
            )
    if not changed:
        return histories
    fish_now = tuple(changed.get(each.fish_id, each) for each in histories.fish)
    return replace(histories, fish=fish_now, listening=listening, warnings=(*histories.warnings, *warnings))


def fate_matters(fish: FishRecord, history: FishHistory, network: Network) -> bool:
    """Not once a receiver has heard it at a last line, or its tag is spent."""
    heard = [line for line in history.heard if line != history.caught_at]
    is_live = fish.recovered_time is not None and fish.recovered_time <= fish.tag_end
    return (is_live or history.removed) and all(map(network.below, heard))


def removal_warnings(fitted: list[tuple[FishRecord, FishHistory]], network: Network) -> Iterator[str]:
    recovered = [pair for pair in fitted if pair[1].fate and fate_matters(*pair, network)]
    assumed = [history for _, history in recovered if history.fate_is_assumed]
    if taken := [each.fish_id for each in assumed if each.removed]:
        yield (
            f"The tags of {some_fish(taken)} were recovered within a day of reaching a line, with no fate. "
            "They are taken as removed alive there, and censored. If they were dead, give them that fate."
        )
    if dead := [each.fish_id for each in assumed if not each.removed]:
        yield (
            f"The tags of {some_fish(dead)} were recovered without being heard at the last line. With no "
            "fate they are taken for dead, so survival will look too low if they were removed alive."
        )
    stated = [(fish, history) for fish, history in recovered if fish.fate is Fate.REMOVED]
    if ruled := [each for _, each in recovered if each.removed and set(each.set_aside) & set(each.censored)]:
        yield (
            f"The line that last had {some_fish(each.fish_id for each in ruled)} before removal is ruled "
            "silent, so they are censored above it, and survival will look too low."
        )
    if astray := [fish for fish, each in stated if fish.recovered_at and fish.recovered_at not in each.heard]:
        yield (
            f"No route takes {some_fish(each.fish_id for each in astray)} to the line of recovery "
            f"({some({str(each.recovered_at) for each in astray})}), so that counts as no detection. "
            "Check recovered_at and the reaches."
        )
    if unplaced := [
        each for fish, each in stated if not fish.recovered_at and not _was_just_heard(fish, each)
    ]:
        unheard = sum(not set(each.heard) - {each.release_site} for each in unplaced)
        yield (
            f"No line is given for the removal of {some_fish(each.fish_id for each in unplaced)}. Each is "
            "censored at its last detection"
            + (f", and the {unheard:,} with none tell a model nothing" if unheard else "")
            + ". Since they were alive after that, survival will look too low. If they were taken at a line, "
            "give it as recovered_at."
        )


def _was_just_heard(fish: FishRecord, history: FishHistory) -> bool:
    return any(
        fish.recovered_time and fish.recovered_time - time <= FRESH for time in history.departures.values()
    )
