"""Twin lines: two rows of one double array, between which every fish is taken to survive."""

from collections.abc import Mapping, Sequence

import numpy as np

from apps.tracks.rules.records import ReachRecord

TWIN = "twin"
LIKELY_KM, LIKELY_SHARE = 5, 0.05  # the longest reach that suggests a twin, and its share of the one before
ROWS_APART = 4  # times the depth of a row
LEAST_GAP_KM, KM_A_DEGREE = 0.05, 111.2
TWO_ROWS = (
    "The stations of {line} seem to stand in two rows. If so, make each row a line, and give the reach "
    'between them the zone "twin". Survival to {line} can then be estimated.'
)

Positions = list[tuple[float, float]]  # latitude and longitude


def is_twin(reach: ReachRecord) -> bool:
    return reach.zone.strip().lower() == TWIN


def likely_twins(reaches: Sequence[ReachRecord]) -> list[ReachRecord]:
    """Very short last reaches that nobody has declared. A short branch is a route, and no twin."""
    starts, ends = [each.start for each in reaches], [each.end for each in reaches]

    def is_likely(last: ReachRecord) -> bool:
        before = [each.km or 0 for each in reaches if each.end == last.start]
        if not before or last.km is None or starts.count(last.start) > 1 or ends.count(last.end) > 1:
            return False
        is_impounded = last.covariates.get("reach_type") in ("dam", "head_pond")
        return not is_impounded and last.km <= min(LIKELY_KM, LIKELY_SHARE * min(before))

    return [each for each in reaches if each.end not in starts and not is_twin(each) and is_likely(each)]


def twin_suggestion(reach: ReachRecord) -> str:
    return (
        f"{reach.end} is only {reach.km:g} km below {reach.start}. If they are two rows of one array, give "
        'that reach the zone "twin". Survival between them is then fixed at 1.'
    )


def lines_in_two_rows(reaches: Sequence[ReachRecord], positions: Mapping[str, Positions]) -> list[str]:
    """Last lines that could be parted into twins. A line's last position may be its own, between the rows."""
    last = {each.end for each in reaches if not is_twin(each)} - {each.start for each in reaches}
    return [
        line
        for line in sorted(last & positions.keys())
        if _are_two_rows(positions[line]) or _are_two_rows(positions[line][:-1])
    ]


def _are_two_rows(stations: Positions) -> bool:
    """Two rows lie side by side, and are thin beside the gap between them."""
    if len(stations) < 4:
        return False
    degrees = np.array(stations)
    km = (degrees - degrees.mean(axis=0)) * KM_A_DEGREE * [1, np.cos(np.radians(degrees[:, 0].mean()))]
    # A row runs from some station to one of its nearest neighbours.
    apart = np.linalg.norm(km[:, None] - km, axis=2)
    for north, east in (km[np.argsort(apart)[:, 1:4]] - km[:, None]).reshape(-1, 2):
        angle = np.arctan2(north, east)
        along, across = km @ [np.sin(angle), np.cos(angle)], km @ [np.cos(angle), -np.sin(angle)]
        order = np.argsort(across)
        gaps = np.diff(across[order])
        rows, gap = np.split(order, [gaps.argmax() + 1]), gaps.max()
        depth = max(np.ptp(across[row]) for row in rows)
        overlap = min(along[row].max() for row in rows) - max(along[row].min() for row in rows)
        if max(LEAST_GAP_KM, ROWS_APART * depth) < gap <= LIKELY_KM and overlap > max(depth, gap / 10):
            return True
    return False
