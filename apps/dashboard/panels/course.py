"""The lines that some fish may pass, in the order in which a person reads them."""

from collections.abc import Iterable

from apps.tracks.rules.network import Network
from smoltweb.drawing.river_layout import upstream_first


def course(network: Network, sites: Iterable[str]) -> dict[str, str]:
    """Downstream, a branch at a time. Each has the name of its branch, or "" if no fish can pass it by."""
    starts = set(sites)
    lines = {line for site in starts for line in network.way_from(site)}
    links = [(each.start, each.end) for each in network.reaches if each.start in lines | starts]
    ordered = [str(place) for place in upstream_first(links) if place in lines]
    return {line: _branch(network, links, line) for line in (*ordered, *sorted(lines.difference(ordered)))}


def _branch(network: Network, links: list[tuple[str, str]], line: str) -> str:
    def leads_there(place: str) -> bool:
        return place == line or line in network.below(place)

    forks = [start for start, end in links if line in network.below(start) and not leads_there(end)]
    if not forks:
        return ""
    ways = [end for start, end in links if start == forks[-1] and leads_there(end)]
    return f"From {forks[-1]} via {' or '.join(ways)}"
