"""What a person should look at in a screened track. A flag by itself changes no history."""

from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import AT_ONCE_US, Flag, Status, Track, Verdict, Visit
from smoltweb.common.text import counted, some
from smoltweb.common.times import DAY_US, to_microseconds

# A stationary tag is heard on so many days of its spell. At the edge of range it is not heard on all.
SHARE_OF_DAYS, FEWEST_DAYS = 0.25, 4


def find_flags(track: Track, network: Network, thresholds: Thresholds) -> dict[Flag, str]:
    said = {each.verdict: each.reason for each in track.decisions}
    if track.fish.is_predator:
        excluded = {Flag.EXCLUDED: said[Verdict.EXCLUDE]} if Verdict.EXCLUDE in said else {}
        return {Flag.PREDATOR: "A tagged predator, which is in no survival fit.", **excluded}
    accepted, held = track.accepted, [] if Verdict.EXCLUDE in said else track.held
    found = {
        Flag.NEEDS_REVIEW: f"{counted(len(held), 'visit')} held for review." if held else None,
        Flag.STATIONARY: _stationary(accepted, thresholds.stationary_days),
        Flag.BACKWARD: _backward(track.fish.release_site, accepted, network),
        Flag.TWO_BRANCHES: _two_branches(accepted, network, thresholds),
        Flag.IMPOSSIBLE_SPEED: _too_fast(track.visits, thresholds.fastest_m_s),
        Flag.PAST_TAG_LIFE: _past_life(track, accepted),
        Flag.EATEN: track.eaten.reason if track.eaten else None,
        Flag.EXCLUDED: said.get(Verdict.EXCLUDE),
    }
    return {flag: words for flag, words in found.items() if words is not None}


def _stationary(visits: list[Visit], least_days: float) -> str | None:
    """Heard at one line day after day, until the track's end or for twice as long before it left."""
    firsts = {visit.line: visit.first_us for visit in reversed(visits)}
    lasts = {visit.line: visit.last_us for visit in visits}
    spells = {
        line: _spells(line, visits) for line in lasts if lasts[line] - firsts[line] >= least_days * DAY_US
    }
    for line, (*_, last) in spells.items():
        if days := _days_still(last, least_days):
            return f"At {line} for {days:,.0f} days, as a dead fish or a shed tag would be."
    for line, (*earlier, _) in spells.items():
        for spell in earlier:
            if days := _days_still(spell, 2 * least_days):
                return f"At {line} for {days:,.0f} days, and then elsewhere, as a tag that drifts would be."
    return None


def _spells(line: str, visits: list[Visit]) -> list[list[Visit]]:
    """Its visits to a line, split wherever it left. The last is empty if it did not come back.

    A lone hit elsewhere does not show that it left, and nor does a line that has heard it at the same time.
    """
    near = {line}
    left: dict[str, int] = {}
    for visit in visits:
        at_once = {each for each, last_us in left.items() if visit.first_us - last_us < AT_ONCE_US}
        if line in (at_once := {visit.line, *at_once}):
            near |= at_once
        left[visit.line] = visit.last_us
    spells: list[list[Visit]] = [[]]
    for visit in visits:
        if visit.line == line:
            spells[-1].append(visit)
        elif spells[-1] and visit.detections > 1 and visit.line not in near:
            spells.append([])
    return spells


def _days_still(spell: list[Visit], least_days: float) -> float | None:
    """The longest time up to its end in which it was heard on enough days."""
    days = sorted(
        {day for each in spell for day in range(each.first_us // DAY_US, each.last_us // DAY_US + 1)}
    )
    for at, day in enumerate(days):
        span = (spell[-1].last_us - max(day * DAY_US, spell[0].first_us)) / DAY_US
        if span >= least_days and len(days) - at >= max(span * SHARE_OF_DAYS, min(FEWEST_DAYS, span)):
            return span
    return None


def _backward(release_site: str, visits: list[Visit], network: Network) -> str | None:
    """A visit that begins after one below it has ended. Lines that hear a fish at once show no movement."""
    left: dict[str, int] = {}
    for visit in visits:
        below = network.below(visit.line)
        if release_site in below:
            return f"Heard at {visit.line}, above its release site."
        if lower := next((line for line in below if left.get(line, visit.first_us) < visit.first_us), None):
            return f"Heard at {visit.line} after it had been at {lower}."
        left.setdefault(visit.line, visit.last_us)
    return None


def _two_branches(visits: list[Visit], network: Network, thresholds: Thresholds) -> str | None:
    if not (left_out := {visit.line for visit in visits if visit.other_branch}):
        return None
    kept = {visit.line for visit in visits} - left_out
    taken = [line for line in kept if any(network.on_two_branches(line, other) for other in left_out)]
    return (
        f"It takes the {thresholds.two_branches} branch that heard it, by {some(taken)}. "
        f"Its history leaves out {some(left_out)}."
    )


def _too_fast(visits: list[Visit], fastest_m_s: float) -> str | None:
    fast = [
        each for each in visits if each.status is not Status.REJECTED and (each.speed_m_s or 0) > fastest_m_s
    ]
    return f"Reached {fast[0].line} at {fast[0].speed_m_s:,.1f} m/s or more." if fast else None


def _past_life(track: Track, visits: list[Visit]) -> str | None:
    late = (
        max((visit.last_us for visit in visits), default=0) - to_microseconds(track.fish.tag_end)
    ) / DAY_US
    return f"Heard {late:,.1f} days after the end of its tag's rated life." if visits and late > 0 else None
