"""Capture histories as a sheet, one row a fish, with a `ch` column where one would be true."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from apps.ingest.formats.mark.sites import SITES_COLUMN
from apps.tracks.rules.histories.tally import released_fish
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from smoltweb.common.text import natural, some

FIRST_COVARIATES = ["river", "year", "release_group", "release_site"]


class NoChain(Exception):
    """The fish do not all pass one row of places, so that an occasion would mean different things."""


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[list[object]]
    note: str  # what each occasion of `ch` is, or why `ch` is empty


def history_sheet(histories: StudyHistories) -> Sheet:
    network = Network(histories.lines, histories.reaches)
    try:
        occasions = chain(network, [fish for fish in histories.fish if not fish.excluded])
        note = legend(occasions, network, "ch")
    except NoChain as reason:
        occasions, note = [], f"The column ch is empty, because {reason}"
    released = released_fish(histories)
    covariates = covariate_names(released)
    rows: list[list[object]] = [
        [
            fish.fish_id,
            "" if fish.excluded else capture_history(fish, occasions, network),
            freq(fish),
            "|".join(fish.flags),
            f"{fish.release_time:%Y-%m-%dT%H:%M:%SZ}",
            *(
                "" if line in fish.censored and line not in fish.heard else _mark(fish, line, network)
                for line in histories.lines
            ),
            *(_cell(fish.covariates.get(name, "")) for name in covariates),
        ]
        for fish in released
    ]
    lines = (f"heard_at_{line}" for line in histories.lines)
    header = _distinct([SITES_COLUMN, "fish_id", "ch", "freq", "flags", "release_time", *lines, *covariates])
    if not (sites := late_sites(occasions, network)):
        return Sheet(header[1:], rows, note)
    for fish, row in zip(released, rows, strict=True):
        release = len(occasions) if fish.excluded else occasions.index(fish.release_site) + 1
        row.append("|".join(str(occasion) for occasion in sites if occasion > release))
    note += f" The column {SITES_COLUMN} says so for each fish: keep it, since smoltweb reads it back."
    return Sheet([*header[1:], SITES_COLUMN], rows, note)


def chain(network: Network, fish: list[FishHistory]) -> list[str]:
    """The lines and release sites as one row of occasions, in downstream order."""
    if not fish:
        raise NoChain("there is no fish that a model could use.")
    release_sites = {each.release_site for each in fish}
    if len(release_sites) > 1 and len({each.covariates["river"] for each in fish}) > 1:
        raise NoChain("the fish come down several rivers. Ask for one river at a time (--river, or ?river=).")
    used = {line for site in release_sites for line in network.way_from(site)}
    lines = [line for line in network.lines if line in used]
    into: dict[str, dict[str, float | None]] = defaultdict(dict)
    for start in sorted(used | release_sites, key=natural):
        leaving = [reach for reach in network.reaches if reach.start == start]
        if len(leaving) > 1:
            raise NoChain(
                f"the way forks at {start}, and one row of occasions cannot hold its routes. "
                "Fit the study itself. The CSV has a column for each line."
            )
        for reach in leaving:
            into[reach.end][start] = reach.km
    for upper, lower in pairwise(lines):
        if upper not in into[lower]:
            raise NoChain(f"no reach joins {upper} and {lower}. Fit the study itself.")
    return [place for line in lines for place in (*_sites_above(line, into[line], used), line)]


def _sites_above(line: str, km_from: dict[str, float | None], lines: set[str]) -> list[str]:
    """The release sites whose next line this is, the farthest first. They all lie below the line before."""
    sites = sorted((place for place in km_from if place not in lines), key=lambda site: -(km_from[site] or 0))
    lengths = [km_from[site] for site in sites]
    if len(sites) > 1 and (None in lengths or len(set(lengths)) < len(sites)):
        raise NoChain(
            f"the order of the release sites {some(sites)} above {line} is unknown. "
            "Give their reaches' lengths in km, or fit the study itself."
        )
    for upper in lines.intersection(km_from):
        if sites and (km := km_from[upper]) is not None and (lengths[0] or 0) > km:
            raise NoChain(
                f"{sites[0]} is farther from {line} than {upper} is, so it does not lie between them. "
                "Fit the study itself."
            )
    return sites


def covariate_names(fish: Iterable[FishHistory]) -> list[str]:
    further = {name for each in fish for name in each.covariates}.difference(FIRST_COVARIATES)
    return [*FIRST_COVARIATES, *sorted(further, key=natural)]


def late_sites(occasions: list[str], network: Network) -> dict[int, str]:
    """By occasion, from 1: the release sites that are no line, and have other fish released above them."""
    return {n: place for n, place in enumerate(occasions, 1) if n > 1 and place not in network.lines}


def legend(occasions: list[str], network: Network, of: str) -> str:
    text = f"The occasions of {of}: {', '.join(f'{n} {name}' for n, name in enumerate(occasions, 1))}."
    for n, site in late_sites(occasions, network).items():
        text += (
            f" Occasion {n} is only a release site, {site}, which fish from above do not pass. In MARK fix p "
            f"at 0 on occasion {n}, and fix Phi at 1 from occasion {n} to {n + 1} in every group whose "
            f"release_site is not {site}."
        )
    if late_sites(occasions, network):
        text += (
            " Let the groups share every other Phi and p, with a value for each time. The last free Phi "
            "before a fixed one is then survival all the way to the next line, so give it that whole length "
            "as its time interval. Set up so, MARK has the likelihood of the study. Otherwise it fits "
            "another model."
        )
    return text


def freq(fish: FishHistory) -> int:
    """MARK's count: below zero for a fish that was not let go after its last detection."""
    return 0 if fish.excluded else -1 if fish.removed else 1


def capture_history(fish: FishHistory, occasions: list[str], network: Network) -> str:
    if not occasions:
        return ""
    release = occasions.index(fish.release_site)
    # Nothing listens at a release site that is not a line.
    marks = (
        "." if at in fish.set_aside else _mark(fish, at, network) or "." for at in occasions[release + 1 :]
    )
    return "0" * release + "1" + "".join(marks)


def _mark(fish: FishHistory, line: str, network: Network) -> str:
    if line in fish.heard:
        return "1"
    if fish.excluded or line not in network.below(fish.release_site):
        return ""
    return "." if line in fish.not_listening else "0"


def _cell(value: str | float) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _distinct(names: Iterable[str]) -> list[str]:
    """A covariate called `freq` or `ch` must not be read as that column."""
    taken: dict[str, str] = {}
    for name in names:
        while name.strip().casefold() in taken:
            name = f"fish_{name}"
        taken[name.strip().casefold()] = name
    return list(taken.values())
