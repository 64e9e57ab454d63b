"""When a code passes from one fish to the next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from apps.studies.models.carriers import Use

# Crews test tags and hold tagged fish before release, and seldom note when they switched them on.
LONGEST_ON_BEFORE_RELEASE = timedelta(days=30)


class Turns:
    """The uses of the tags that share a number, or that were in several fish.

    A tag that is switched on but in no fish has a use with no fish, released at its activation.
    """

    def __init__(self, uses: Iterable[Use]) -> None:
        self.uses: dict[object, list[Use]] = defaultdict(list)
        for use in uses:
            self.uses[use.tag].append(use)

    def _of(self, tags: Iterable[int]) -> list[Use]:
        uses = (use for tag in tags for use in self.uses.get(tag, ()))
        return sorted(uses, key=lambda use: (use.released, use.fish or 0))

    def are_apart(self, tags: Iterable[int]) -> bool:
        """Whether each of these tags is in a fish, and no two at once."""
        tags = set(tags)
        uses = [use for use in self._of(tags) if use.fish]
        return {use.tag for use in uses} == tags and all(a.is_over_before(b) for a, b in pairwise(uses))

    def starts(self, tags: Iterable[int]) -> Iterator[tuple[datetime | None, Use]]:
        """Each use of these tags, with the time from which their code is its. None for the first."""
        last = None
        for use in self._of(tags):
            if use.fish or (last and last.end <= use.released):
                yield last and _handover(last, use), use
                # A spare tag holds the code only until a fish's tag may be sending.
                last = use if use.fish else use._replace(recovered=use.released)


def _handover(earlier: Use, later: Use) -> datetime:
    """A tag may outlive its rating, so it keeps its code until the next one may be sending."""
    if earlier.end >= later.released or (earlier.tag == later.tag and earlier.recovered):
        return later.released
    if later.activated and later.start >= earlier.end:
        return later.start
    return later.released - min(LONGEST_ON_BEFORE_RELEASE, (later.released - earlier.end) / 2)
