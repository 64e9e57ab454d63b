"""Whether two downloads of a receiver are copies of one log, or only show the same times.

A correction must reach every copy, since a detection is stored under whichever came first. It must not reach
a log whose clock happened to read the same, as after two resets to 1970.
"""

from collections import defaultdict

from django.core.cache import cache

from apps.ingest.clocks.periods import EARLIEST, Periods, clipped, lie_within, touches
from apps.ingest.detections.queries import count_stored_under, uploads_holding
from apps.ingest.models import Download

MOST_MOMENTS = 20  # of each download, looked up in the table


def overlap(one: Download, other: Download) -> bool:
    theirs = other.heard
    return any(touches(theirs, first, last) for first, last in one.heard)


def same_log(one: Download, other: Download) -> bool:
    if one.pk == other.pk:
        return True
    if not overlap(one, other):
        return False
    first, last = max(one.heard[0][0], other.heard[0][0]), min(one.heard[-1][1], other.heard[-1][1])
    ours, theirs = clipped(one.heard, first, last), clipped(other.heard, first, last)
    # A later, shorter or filtered export holds all of the other's detections of a period, or only some.
    nested = lie_within(ours, theirs) or lie_within(theirs, ours)
    if nested and max(_ends(one.heard) & _ends(other.heard), default=0) >= EARLIEST:
        return True
    key = "same-log:" + ":".join(
        f"{each.upload_id}-{each.pk}-{each.rows}" for each in sorted([one, other], key=lambda d: d.pk)
    )
    return bool(
        cache.get_or_set(key, lambda: _share_detections(one, other, nested and last >= EARLIEST), None)
    )


def _ends(periods: Periods) -> set[int]:
    return {time for period in periods for time in period}


def _share_detections(one: Download, other: Download, is_likely: bool) -> bool:
    if _holders(one, other) & _holders(other, one):
        return True
    return is_likely and any(count_stored_under(each) < each.rows for each in (one, other))


def _holders(download: Download, other: Download) -> set[int]:
    """Its upload, and those under which the ends of its spells are stored where it overlaps the other."""
    theirs = other.heard
    moments = sorted(time for time in _ends(download.heard) if touches(theirs, time, time))
    moments = moments[:: max(1, len(moments) // MOST_MOMENTS)]
    stored: dict[int, set[int]] = defaultdict(set)
    for time, upload in uploads_holding(download, moments):
        stored[time].add(upload)
    own = download.upload_id
    return {own}.union(*(uploads for uploads in stored.values() if len(uploads) == 1))
