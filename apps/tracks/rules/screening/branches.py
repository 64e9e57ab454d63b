"""One route for a fish that was heard on two branches of a fork."""

from collections.abc import Mapping

from apps.tracks.rules.fieldwork import Branch, FishRecord, Hearing
from apps.tracks.rules.network import Network


def other_branches(
    fish: FishRecord, hearings: Mapping[str, Hearing], network: Network, choice: Branch
) -> tuple[str, ...]:
    """The lines to leave out, in downstream order, so that the rest lie on one path.

    Lines are taken from the latest detection backwards, or from the earliest onwards, and each is kept if one
    route holds it and all that were kept before. A tie goes to the longer stay, then to the line named first.
    """
    if fish.is_predator or not network.has_forks:
        return ()
    heard = [line for line in network.below(fish.release_site) if line in hearings]

    def precedence(line: str) -> tuple:
        first, last = (time - fish.release_time for time in (hearings[line].first, hearings[line].last))
        return first if choice == Branch.FIRST else -last, first - last

    kept: list[str] = []
    for line in sorted(heard, key=precedence):
        if all(network.on_one_route(line, other) for other in kept):
            kept.append(line)
    return tuple(line for line in heard if line not in kept)
